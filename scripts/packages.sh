# Debian 12's packages, by what they are needed for. The other scripts source this.
# shellcheck shell=bash disable=SC2034

build_packages=(
  ccache cmake g++ mold ninja-build pkg-config
  libabsl-dev libboost-dev libcli11-dev libcpp-httplib-dev libeigen3-dev libfast-float-dev
  libgrpc++-dev libhwy-dev libicu-dev libpq-dev libprotobuf-dev libspdlog-dev libsqlite3-dev libssl-dev
  libyaml-cpp-dev nlohmann-json3-dev prometheus-cpp-dev protobuf-compiler protobuf-compiler-grpc
  libmosquitto-dev zlib1g-dev
)
# Node from another source brings its own npm, with which Debian's would conflict.
command -v npm >/dev/null || build_packages+=(ca-certificates nodejs npm)
test_packages=(
  haproxy postgresql
  libgmock-dev libgtest-dev openssl python3-grpcio python3-prometheus-client python3-protobuf
  python3-pytest python3-pytest-timeout tzdata
  mosquitto mosquitto-clients prometheus-alertmanager
)
debian_packages=(dpkg-dev file)
browser_packages=(chromium-headless-shell fonts-dejavu-core)
sanitizer_packages=(clang libclang-rt-14-dev llvm-14)
lint_packages=(clang clang-format clang-tidy flake8 mypy shellcheck)

# Installs those of the named packages that are missing.
install_packages() {
  if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian, so these packages are taken to be installed: $*" >&2
    return
  fi
  local missing=() package as_root=()
  for package; do
    # shellcheck disable=SC2016
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  echo "Installing ${missing[*]}" >&2
  if ((EUID != 0)); then
    if ! command -v sudo >/dev/null; then
      echo "There is no sudo. As root, run: apt-get install ${missing[*]}" >&2
      return 1
    fi
    as_root=(sudo)
  fi
  "${as_root[@]}" apt-get update -qq >&2
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

# Installs the npm packages that test and lint the dashboard, if the lock file has changed.
install_dashboard_tools() {
  local folder=client/dashboard
  [[ $folder/node_modules/.package-lock.json -nt $folder/package-lock.json ]] || (cd "$folder" && npm ci --include=dev >&2)
}
