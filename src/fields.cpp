#include "fields.h"

#include <cstring>

namespace ebkernel {

Index length_of(SEXP vector) { return static_cast<Index>(Rf_xlength(vector)); }

Fields::Fields(SEXP list, const char* what)
    : list_(list), names_(R_NilValue), what_(what) {
  if (Rf_isNull(list)) return;
  if (TYPEOF(list) != VECSXP) {
    throw std::invalid_argument(std::string("The ") + what + " is no list.");
  }
  names_ = Rf_getAttrib(list, R_NamesSymbol);
}

Fields::Fields(SEXP list, const char* what, Names known) : Fields(list, what) {
  known_.assign(known);
  if (length_of(names_) != length_of(list_)) fail("", "has no name");

  for (R_xlen_t k = 0; k < Rf_xlength(names_); ++k) {
    const char* name = CHAR(STRING_ELT(names_, k));
    if (!is_known(name)) fail(name, "is unknown");
  }
}

SEXP Fields::required(const char* name) const {
  SEXP value = find(name);
  if (Rf_isNull(value)) fail(name, "is missing");
  return value;
}

Doubles Fields::doubles(const char* name) const {
  SEXP value = required(name);
  if (TYPEOF(value) != REALSXP) fail(name, "must hold doubles");

  // REAL_RO, unlike REAL, never makes R copy a shared vector.
  return {REAL_RO(value), length_of(value)};
}

const double* Fields::doubles(const char* name, Index size) const {
  const Doubles values = doubles(name);
  if (values.size != size) fail(name, "has the wrong length");
  return values.data;
}

const int* Fields::integers(const char* name, Index size) const {
  SEXP value = required(name);
  if (TYPEOF(value) != INTSXP) fail(name, "must hold integers");
  if (length_of(value) != size) fail(name, "has the wrong length");
  return INTEGER_RO(value);
}

double Fields::number(const char* name) const {
  SEXP value = required(name);
  if (!Rf_isNumeric(value) || length_of(value) != 1) {
    fail(name, "must be one number");
  }
  return Rf_asReal(value);
}

bool Fields::flag(const char* name) const {
  const double value = number(name);
  if (value != 0 && value != 1) fail(name, "must be TRUE or FALSE");
  return value == 1;
}

std::string Fields::text(const char* name) const {
  SEXP value = required(name);
  if (!Rf_isString(value) || length_of(value) != 1) {
    fail(name, "must be one string");
  }
  return CHAR(STRING_ELT(value, 0));
}

SEXP Fields::optional(const char* name) const {
  if (!is_known(name)) fail(name, "was not declared");
  return find(name);
}

Doubles Fields::optional_doubles(const char* name) const {
  return has(name) ? doubles(name) : Doubles();
}

const double* Fields::optional_doubles(const char* name, Index size) const {
  return has(name) ? doubles(name, size) : nullptr;
}

double Fields::number_or(const char* name, double absent) const {
  return has(name) ? number(name) : absent;
}

std::vector<SEXP> Fields::optional_list(const char* name) const {
  SEXP list = optional(name);
  if (Rf_isNull(list)) return {};
  if (TYPEOF(list) != VECSXP) fail(name, "must be a list");

  std::vector<SEXP> elements(length_of(list));
  for (Index k = 0; k < elements.size(); ++k) {
    elements[k] = VECTOR_ELT(list, static_cast<R_xlen_t>(k));
  }
  return elements;
}

void Fields::fail(const char* name, const char* problem) const {
  throw std::invalid_argument(std::string("The field `") + name + "` of the " +
                              what_ + " " + problem + ".");
}

SEXP Fields::find(const char* name) const {
  for (R_xlen_t k = 0; k < Rf_xlength(names_); ++k) {
    if (std::strcmp(CHAR(STRING_ELT(names_, k)), name) == 0) {
      return VECTOR_ELT(list_, k);
    }
  }
  return R_NilValue;
}

bool Fields::is_known(const char* name) const {
  return std::any_of(known_.begin(), known_.end(), [name](const char* known) {
    return std::strcmp(known, name) == 0;
  });
}

}  // namespace ebkernel
