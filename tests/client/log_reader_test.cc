#include "client/files/log_reader.h"

#include <cmath>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "client/files/csv_writer.h"
#include "client/files/row_sorter.h"
#include "status/propagate.h"
#include "tests/support/status_matchers.h"
#include "tests/support/temporary_file.h"

namespace faultline {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

class LogReaderTest : public testing::Test {
 protected:
  LogReaderTest() {
    plant_.set_sample_time(1);
    plant_.add_inputs()->set_name("valve");
    v1::Channel& output = *plant_.add_outputs();
    output.set_name("temp");
    output.set_column("Température (°C)");
    options_.warn = [this](const std::string& warning) { warnings_.push_back(warning); };
  }

  // Each row as "frame:valve/temp", joined by spaces.
  absl::StatusOr<std::string> Read(const std::string& bytes) {
    const TemporaryFile file(bytes);
    ASSIGN_OR_RETURN(const auto reader, LogReader::Open(file.path(), plant_, options_));
    rows_.clear();
    std::vector<std::string> shown;
    for (LogRow row;;) {
      ASSIGN_OR_RETURN(const bool more, reader->Next(row));
      if (!more) return absl::StrJoin(shown, " ");
      shown.push_back(absl::StrCat(row.frame, ":", absl::StrJoin(row.values, "/")));
      rows_.push_back(row);
    }
  }

  // A log with these times, of which the frames are returned.
  absl::StatusOr<std::vector<int64_t>> Frames(const std::vector<std::string>& times,
                                              const std::string& column = "time") {
    std::string log = column + ";valve;Température (°C)\n";
    for (const std::string& time : times) absl::StrAppend(&log, time, ";1;", log.size(), "\n");
    RETURN_IF_ERROR(Read(log).status());
    std::vector<int64_t> frames;
    for (const LogRow& row : rows_) frames.push_back(row.frame);
    return frames;
  }

  v1::Plant plant_;
  LogOptions options_;
  std::vector<LogRow> rows_;
  std::vector<std::string> warnings_;
};

std::string Utf16(const std::u16string& text, bool big_endian) {
  std::string bytes;
  for (const char16_t unit : text) {
    const char pair[] = {static_cast<char>(unit % 256), static_cast<char>(unit / 256)};
    bytes += {pair[big_endian ? 1 : 0], pair[big_endian ? 0 : 1]};
  }
  return bytes;
}

TEST_F(LogReaderTest, ReadsTheSameRowsHoweverTheyWereSaved) {
  const std::u16string wide = u"valve\tTempérature (°C)\r\n1\t20.5\r\n2\t-1234.5\r\n";
  for (const std::string& log : std::vector<std::string>{
           "valve,Température (°C)\n1,20.5\n2,-1234.5\n",
           "\xEF\xBB\xBFvalve,Température (°C)\r\n1,20.5\r\n2,-1234.5",
           "valve,Température (\260C)\n1,20.5\n2,(1234.5)\n",
           "valve,Température (°C)\n1,20.5\n2,1234.5-\n",
           "valve,Température (°C)\r1,20.5\r2,-1234.5\r",
           "valve;Temp\351rature (\260C)\n1;20,5\n2;-1.234,5\n", Utf16(u"\uFEFF" + wide, false),
           Utf16(u"\uFEFF" + wide, true), Utf16(wide, false),
           "note, TEMPE\u0301RATURE (°c) , Valve\nx, 20.5, 1\ny, \u22121234.5, +2\n",
           "valve,\"Température (°C)\",n\n\"1\",20.5,\"a, \"\"b\"\"\nc\"\n2,\"-1,234.5\",\n",
           "valve,Température (°C),note\n1,20.5,\"stray\n2,-1234.5,x\n",
           "sep=;\nExport of valve; line 2\n\nvalve;Température (°C)\n1;20.5\n2;-1234.5\n",
           "valve;Température (°C);\n%;degC;\n1;20.5;\n\n# paused\n2;-1 234.5;\n\n",
           "# valve\tTempérature (°C)\tcomment\n1\t2.05e1\n2\t-1234.5\n",
           "valve,Température (°C)\n1,20.5\nvalve,Température (°C)\n2,-1234.5\n"}) {
    EXPECT_EQ(Unwrap(Read(log)), "0:1/20.5 1:2/-1234.5") << log;
  }
  EXPECT_THAT(warnings_, testing::IsEmpty());
}

TEST_F(LogReaderTest, ReadsACharacterThatStraddlesTwoReads) {
  std::u16string log = u"\uFEFFvalve,Température (°C),note\n";
  for (int row = 0; row < 20'000; ++row)
    log += u"1,2,\U0001F600\r\n" + std::u16string(row % 2, u' ');
  Unwrap(Read(Utf16(log, false)));
  EXPECT_EQ(rows_.size(), 20'000);
  EXPECT_THAT(warnings_, testing::IsEmpty());
}

TEST_F(LogReaderTest, TakesEmptyCellsAndTextAsMissing) {
  EXPECT_EQ(Unwrap(Read("valve,Température (°C)\non,NaN\n,\nFALSE,Bad Data\n#N/A,inf\n")),
            "0:1/nan 1:nan/nan 2:0/nan 3:nan/inf");
  EXPECT_THAT(warnings_,
              ElementsAre(HasSubstr(
                  ":4: \"Bad Data\" in the column \"Température (°C)\" is not a number")));
}

TEST_F(LogReaderTest, SkipsACorruptRowAndLeavesAGap) {
  EXPECT_EQ(Unwrap(Read("valve,Température (°C),x\n1,2,0\n3\n4,5,0\n6,7,0,8,9\n1,1,0\n")),
            "0:1/2 2:4/5 4:1/1");
  EXPECT_EQ(rows_[1].row, 2);
  EXPECT_THAT(warnings_, ElementsAre(HasSubstr(":3: the row has 1 cell,"),
                                     HasSubstr(":5: the row has 5"), HasSubstr("2 of 5 rows")));
}

TEST_F(LogReaderTest, PutsTimesOnTheGrid) {
  EXPECT_THAT(Unwrap(Frames({"10", "11.3", "11.7", "13.3", "16", "17"})),
              ElementsAre(0, 1, 2, 3, 6, 7));
  EXPECT_EQ(rows_[4].row, 4);
  EXPECT_EQ(rows_[4].time, 16);
  EXPECT_THAT(Unwrap(Frames({"0", "1000", "3000"}, "Time (ms)")), ElementsAre(0, 1, 3));
  EXPECT_THAT(Unwrap(Frames({"23:59:58", "23:59:59", "00:00:01"})), ElementsAre(0, 1, 3));
  EXPECT_THAT(Unwrap(Frames({"2024-03-31T01:59:59+01:00", "2024-03-31T03:00:01+02:00"}, "")),
              ElementsAre(0, 2));
  EXPECT_THAT(warnings_, testing::IsEmpty());
  EXPECT_THAT(Unwrap(Frames({"5", "6", "7", "8", "0", "1", "1", "2"})),
              ElementsAre(0, 1, 2, 3, 4, 5, 6, 7));
  EXPECT_THAT(warnings_,
              ElementsAre(HasSubstr(":6: the time \"0\" is not after"), HasSubstr(":8: ")));
}

TEST_F(LogReaderTest, ALoneWrongTimeShiftsNothing) {
  EXPECT_THAT(Unwrap(Frames({"100", "101", "0", "103", "9999", "105", "120", "121"})),
              ElementsAre(0, 1, 2, 3, 4, 5, 20, 21));
  EXPECT_THAT(warnings_,
              ElementsAre(HasSubstr(":4: the time \"0\" does not fit"), HasSubstr(":6: ")));
}

TEST_F(LogReaderTest, AClockThatRunsALittleFastMakesNoGap) {
  std::vector<std::string> times(1000);
  for (size_t row = 0; row < times.size(); ++row)
    times[row] = absl::StrCat(1.02 * static_cast<double>(row));
  EXPECT_EQ(Unwrap(Frames(times)).back(), 999);
}

TEST_F(LogReaderTest, ReadsDatesInManyForms) {
  // date -u -d '2024-02-13 13:05:07' +%s
  for (const char* time : {"2024-02-13 13:05:07",
                           "2024/2/13T14:05:07.000+01:00",
                           "13.02.2024 13:05:07",
                           "13/02/24 13:05:07",
                           "2/13/2024 1:05:07 PM",
                           "13-Feb-2024 13:05:07",
                           "February 13, 2024 13:05:07 UTC",
                           "1707829507",
                           "1707829507000",
                           "20240213T130507Z",
                           "20240213130507",
                           "Tue Feb 13 14:05:07 CET 2024",
                           "Tue, 13 Feb 2024 08:05:07 -0500",
                           "13FEB24:13:05:07",
                           "13 févr. 2024 13:05:07",
                           "2024年2月13日 下午1:05:07",
                           "13/2/2024 1:05:07 p. m.",
                           "Feb 13, 2024 @ 13:05:07.000",
                           "13:05:07 13.02.2024",
                           "2024-02-13T14:05:07+01:00[Europe/Berlin]",
                           "2024-02-13 13:05:07 Europe/Berlin",
                           "13.02.2024 13:05:07 - 13.02.2024 13:05:08",

                           "638434263070000000",
                           "133523031070000000",
                           "3790674307"}) {
    Unwrap(Frames({time}));
    EXPECT_EQ(rows_[0].time, 1707829507) << time;
  }
  Unwrap(Read("Date,Time,valve,Température (°C)\n2024-02-13,13:05:07,1,2\n"));
  EXPECT_EQ(rows_[0].time, 1707829507);
}

TEST_F(LogReaderTest, RefusesWhatIsAmbiguousAndNamesTheFlagThatSettlesIt) {
  EXPECT_TRUE(
      IsRefused(Frames({"01/02/2024 00:00:00"}).status(), {":2: ", "01/02/2024", "--date-order"}));
  options_.date_order = DateOrder::kMonthFirst;
  Unwrap(Frames({"01/02/2024 00:00:00"}));
  EXPECT_EQ(rows_[0].time, 1704153600);

  const std::string grouped = "valve\tTempérature (°C)\n1\t1,234\n";
  EXPECT_TRUE(IsRefused(Read(grouped).status(), {":2: \"1,234\"", "--decimal"}));
  options_.decimal_mark = ',';
  EXPECT_EQ(Unwrap(Read(grouped)), "0:1/1.234");
  options_.decimal_mark = '.';
  EXPECT_EQ(Unwrap(Read(grouped)), "0:1/1234");

  EXPECT_TRUE(IsRefused(Frames({"0", "3", "6", "9"}).status(),
                        {"3 s apart", "sample_time is 1", "--ignore-time"}));
  EXPECT_TRUE(IsRefused(Frames({"noon", "later"}).status(),
                        {"neither a number nor a date", "--ignore-time"}));
  options_.ignore_time = true;
  EXPECT_THAT(Unwrap(Frames({"0", "3", "6", "9"})), ElementsAre(0, 1, 2, 3));
}

TEST_F(LogReaderTest, SaysWhatIsWrongWithALog) {
  EXPECT_TRUE(IsRefused(Read("valve,Temperature (C)\n1,2\n").status(),
                        {":1: there is no column \"Température (°C)\" for the output temp",
                         "column: \"Temperature (C)\""}));
  EXPECT_TRUE(
      IsRefused(Read("Valve,VALVE,Température (°C)\n1,2,3\n").status(), {"columns 1 and 2"}));
  EXPECT_TRUE(IsRefused(Read("").status(), {"is empty"}));
  EXPECT_TRUE(IsRefused(Read("valve,Température (°C)\n").status(), {"no rows"}));
  EXPECT_TRUE(IsRefused(Read("valve,Température (°C)\n1,5,20,5\n").status(),
                        {"no row below the header can be read"}));
  EXPECT_TRUE(IsRefused(Read("valve,Température (°C)\n5 turns,1\n6 turns,2\n").status(),
                        {":2: ", "\"5 turns\"", "units"}));
  EXPECT_TRUE(IsRefused(Read("PK\x03\x04....").status(), {"Excel", "CSV"}));
  EXPECT_TRUE(IsRefused(Frames({"9", "9", "9", "9"}).status(), {"do not advance"}));
}

TEST_F(LogReaderTest, EmptyRowsAreFramesUnlessTheyEndTheLog) {
  EXPECT_EQ(Unwrap(Read("valve,Température (°C)\n-,-\n1,2\n,\n,\n3,4\n,\n,\n")),
            "0:1/2 1:nan/nan 2:nan/nan 3:3/4");
}

TEST_F(LogReaderTest, SensorsMayTakeTurnsAtThePlantsPace) {
  std::string log = "time,valve,Température (°C)\n";
  for (int row = 0; row < 20; ++row) absl::StrAppend(&log, row, row % 2 == 0 ? ",5,\n" : ",,7\n");
  EXPECT_THAT(Unwrap(Read(log)), testing::EndsWith("18:5/nan 19:nan/7"));
}

TEST(RowSorter, MergesRunsFromItsFileAndKeepsEqualKeysInOrder) {
  RowSorter sorter(2, /*run_bytes=*/100'000);
  std::vector<std::vector<double>> expected, sorted;
  for (int i = 0; i < 20'000; ++i) {
    expected.push_back({static_cast<double>(i * 7919 % 101), static_cast<double>(i)});
    Unwrap(sorter.Add(expected.back()));
  }
  std::sort(expected.begin(), expected.end());
  for (std::vector<double> row; Unwrap(sorter.Next(row));) sorted.push_back(row);
  EXPECT_EQ(sorted, expected);
}

TEST_F(LogReaderTest, ReadsBackWhatTheWriterWroteAndNoTextIsAFormula) {
  plant_.mutable_inputs(0)->set_name("=cmd|\"a\"; @b");
  const TemporaryFile file("");
  CsvWriter csv = Unwrap(CsvWriter::Open(file.path()));
  csv.Text(plant_.inputs(0).name());
  csv.Text("Température (°C)");
  csv.EndRow();
  csv.Number(-0.1 - 0.2);
  csv.Number(NAN);
  csv.EndRow();
  Unwrap(csv.Flush());
  const std::string written(std::istreambuf_iterator<char>(std::ifstream(file.path()).rdbuf()), {});
  EXPECT_EQ(written, "\"'=cmd|\"\"a\"\";' @b\",Température (°C)\n-0.30000000000000004,\n");
  Unwrap(Read(written));
  EXPECT_EQ(rows_[0].values[0], -0.1 - 0.2);
}

}  // namespace
}  // namespace faultline
