//! Wear in an environment whose generator changes with the season.
