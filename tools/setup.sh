# Sourced by the other tools: moves to the project's root and defines how to install things.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
export MAKEFLAGS="${MAKEFLAGS:--j2}"

scratch="$(mktemp -d)"
trap 'rm -rf "$scratch"' EXIT

# Debian's packages are a shortcut for those who may use them. The rest comes from CRAN.
apt=()
if [ "${DBDTC_USE_APT:-true}" = true ] && command -v apt-get > /dev/null; then
  if [ "$(id -u)" = 0 ]; then
    apt=(env DEBIAN_FRONTEND=noninteractive apt-get)
  elif sudo -n true 2> /dev/null; then
    apt=(sudo env DEBIAN_FRONTEND=noninteractive apt-get)
  fi
fi

# Installs those of the named Debian packages that exist, if it may.
debian_install() {
  [ ${#apt[@]} -gt 0 ] && [ $# -gt 0 ] || return 0
  "${apt[@]}" update -qq || return 0
  local name available=()
  for name in "$@"; do
    if apt-cache show "$name" 2> /dev/null | grep '^Version' > /dev/null; then available+=("$name"); fi
  done
  [ ${#available[@]} = 0 ] ||
    "${apt[@]}" install -y -qq --no-install-recommends "${available[@]}" > /dev/null
}

# need_program COMMAND DEBIAN_PACKAGE
need_program() {
  command -v "$1" > /dev/null || debian_install "$2"
  command -v "$1" > /dev/null || {
    echo "Please install $1 (on Debian and Ubuntu: the package $2), and run this again." >&2
    exit 1
  }
}

# need_r_packages GROUP...: see tools/dependencies.R for the groups.
need_r_packages() {
  need_program Rscript r-base-dev
  need_program make r-base-dev
  local missing
  missing="$(Rscript tools/dependencies.R debian "$@")"
  # shellcheck disable=SC2086
  [ -z "$missing" ] || debian_install r-base-dev $missing
  Rscript tools/dependencies.R install "$@"
}

# install_package [LIBRARY]: builds from a copy, so that no stale object file is ever linked.
install_package() {
  rm -rf "$scratch/dbdtc"
  mkdir "$scratch/dbdtc"
  cp -R DESCRIPTION INDEX NAMESPACE R inst man src "$scratch/dbdtc"
  R CMD INSTALL --preclean ${INSTALL_OPTIONS:-} ${1:+--library="$1"} "$scratch/dbdtc" \
    > "$scratch/install.log" 2>&1 || {
    cat "$scratch/install.log" >&2
    exit 1
  }
}

# Installs into a library of its own, which R processes started from here look at first.
install_for_testing() {
  mkdir -p "$scratch/library"
  install_package "$scratch/library"
  export R_LIBS="$scratch/library${R_LIBS:+:$R_LIBS}"
}

# Puts current R and its packages, from conda-forge, before all others.
# They are kept in a cache folder outside the checkout. Delete it to get newer versions.
use_current_r() {
  command -v micromamba > /dev/null || {
    echo "This needs micromamba, a single program that installs current R from conda-forge." >&2
    echo "Get it with 'brew install micromamba' or 'conda install -c conda-forge micromamba'," >&2
    echo "or see https://mamba.readthedocs.io. Put it on the PATH, and run this again." >&2
    exit 1
  }
  local prefix="${DBDTC_CURRENT_R:-${XDG_CACHE_HOME:-$HOME/.cache}/dbdtc/current}"
  # The system's libraries hold packages that were compiled for another R.
  export R_LIBS= R_LIBS_SITE="$prefix/lib/R/library" R_LIBS_USER="$prefix/lib/R/library"
  # Unless sqlite is named, an old one may be chosen for PROJ, and replace the library GDAL needs.
  conda_install "$prefix" r-base cxx-compiler make pandoc qpdf sqlite
  export PATH="$prefix/bin:$PATH" PROJ_DATA="$prefix/share/proj" GDAL_DATA="$prefix/share/gdal"
  export UDUNITS2_XML_PATH="$prefix/share/udunits/udunits2.xml" PROJ_NETWORK=OFF
  export DBDTC_USE_APT=false
  apt=()
  local missing
  missing="$(Rscript tools/dependencies.R conda package tests)"
  # shellcheck disable=SC2086
  conda_install "$prefix" $missing
  Rscript -e 'cat(R.version.string, "\n")'
}

# conda_install PREFIX PACKAGE...: installs those that the environment does not have yet.
conda_install() {
  local prefix="$1" name missing=() action=create
  for name in "${@:2}"; do
    compgen -G "$prefix/conda-meta/$name-[0-9]*.json" > /dev/null || missing+=("$name")
  done
  [ ${#missing[@]} -gt 0 ] || return 0
  if [ -d "$prefix/conda-meta" ]; then action=install; fi
  echo "Installing from conda-forge: ${missing[*]}" >&2
  micromamba "$action" --yes --quiet --prefix "$prefix" --override-channels --channel conda-forge \
    "${missing[@]}"
}
