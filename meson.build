project('ssalt', 'c', 'cython',
  meson_version: '>=1.3',
  default_options: ['buildtype=release', 'cpp_std=c++17', 'warning_level=2'],
)

py = import('python').find_installation(pure: false)

install_subdir('src/ssalt',
  install_dir: py.get_install_dir(),
  exclude_files: ['_backends/_cython_kernels.pyx', '_backends/_cython_hazards.pxi'],
  exclude_directories: [
    '__pycache__', '_backends/__pycache__', '_files/__pycache__', '_inference/__pycache__',
    '_optimise/__pycache__', '_r/__pycache__', '_present/__pycache__',
  ],
)
# `ssalt r` installs the R package from this copy.
install_subdir('r-bridge', install_dir: py.get_install_dir() / 'ssalt' / '_r', exclude_directories: ['tests'])

py.extension_module('_cython_kernels', 'src/ssalt/_backends/_cython_kernels.pyx',
  dependencies: meson.get_compiler('c').find_library('m', required: false),
  override_options: ['werror=false', 'warning_level=0'],  # generated C
  subdir: 'ssalt/_backends',
  install: true,
)

cpp_core = get_option('core')
if add_languages('cpp', required: cpp_core, native: false)
  subdir('csrc')
elif cpp_core.auto()
  warning('No C++ compiler: ssalt will run on its slower Cython kernels.')
endif
