// The whole library: learn a function from scattered samples, then evaluate and explain it.
#pragma once

#include "control.hpp"
#include "description.hpp"
#include "domain.hpp"
#include "embedding.hpp"
#include "file.hpp"
#include "holder.hpp"
#include "kaczmarz.hpp"
#include "least_squares.hpp"
#include "limits.hpp"
#include "model.hpp"
#include "smolyak.hpp"
#include "space.hpp"
#include "spin_cycle.hpp"
#include "statistics.hpp"
#include "version.hpp"
#include "view.hpp"
