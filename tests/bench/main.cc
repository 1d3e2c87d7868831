#include <string_view>

#include "tests/bench/figures.h"

int main(int argc, char** argv) try {
  const bool quick = argc == 2 && std::string_view(argv[1]) == "--quick";
  if (argc == 2 && std::string_view(argv[1]) == "--cluster") {
    faultline::MeasureCluster(8);
    return 0;
  }
  if (argc > 1 && !quick) {
    std::fputs("usage: bench [--quick | --cluster]\n", stderr);
    return 2;
  }
  const double seconds = quick ? 1.5 : 8;
  faultline::MeasureImm(seconds);
  faultline::MeasureStream(2 * seconds);
  faultline::MeasurePlacement(seconds / 3, quick ? 1 : 10);
  faultline::MeasureSheet(seconds);
  if (!quick) faultline::MeasureStore(seconds);
  if (!quick) faultline::MeasureDiagnoser(seconds);
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "bench: %s\n", error.what());
  return 1;
}
