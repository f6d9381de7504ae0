# Install rules, and the Debian package that `cpack` makes from them.
include(GNUInstallDirs)
set(share ${CMAKE_INSTALL_DATADIR}/les)

# A cluster's libraries lie in module folders, and the installed program must still find them.
# The built one gets the same path, since CMake's padding for it would add the working directory.
set_target_properties(les PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON BUILD_WITH_INSTALL_RPATH ON)
install(TARGETS les)
install(DIRECTORY jobs inputs DESTINATION ${share} USE_SOURCE_PERMISSIONS)
install(PROGRAMS tools/mpirun-local DESTINATION ${share})
install(DIRECTORY tools/python DESTINATION ${share} REGEX "/tools/python/(build|.*egg-info|.*__pycache__)$" EXCLUDE)
install(DIRECTORY tools/r DESTINATION ${share})
install(FILES README.md DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR})

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The les project" CACHE STRING "The maintainer named in the package")
set(CPACK_PACKAGE_DESCRIPTION
    "Fits and tunes regressions with grouped predictors, on one core or across MPI
ranks, and certifies each fit by its duality gap. Includes Slurm job scripts,
an example data set, and the sources of the Python and R packages.")
set(CPACK_STRIP_FILES ON)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
# dpkg-shlibdeps finds the libraries. It cannot see that Open MPI also needs its programs.
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS openmpi-bin)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "python3-venv, r-base-core, r-bioc-rhdf5, r-cran-processx, procps, slurm-client")
include(CPack)
