// The checked boundary between R and C++. Every R list that the core reads goes
// through Fields, and every choice is passed by name. A misspelt, missing or
// mistyped field throws, and R shows that as an error.
#pragma once

#include <Rcpp/Lightest>
#include <initializer_list>
#include <map>
#include <stdexcept>
#include <string>
#include <vector>

#include "base/limits.h"

namespace ebkernel {

Index length_of(SEXP vector);

// The doubles of an R vector, which are read in place.
struct Doubles {
  const double* data = nullptr;  // null if the field is absent
  Index size = 0;

  std::vector<double> copy() const { return {data, data + size}; }
};

class Fields {
 public:
  using Names = std::initializer_list<const char*>;

  // For a list whose fields are all required. `what` names it in errors.
  Fields(SEXP list, const char* what);

  // For a list with optional fields, or NULL. It may hold only the `known`
  // names, so that a misspelt field cannot pass for an absent one.
  Fields(SEXP list, const char* what, Names known);

  // A field that is NULL counts as absent.
  bool has(const char* name) const { return !Rf_isNull(optional(name)); }

  SEXP required(const char* name) const;
  Doubles doubles(const char* name) const;
  const double* doubles(const char* name, Index size) const;
  const int* integers(const char* name, Index size) const;
  double number(const char* name) const;
  bool flag(const char* name) const;
  std::string text(const char* name) const;

  // These give NULL, nothing or `absent` if there is no such field. Its name
  // must be a known one.
  SEXP optional(const char* name) const;
  Doubles optional_doubles(const char* name) const;
  const double* optional_doubles(const char* name, Index size) const;
  double number_or(const char* name, double absent) const;
  bool is_set(const char* name) const { return has(name) && flag(name); }
  std::vector<SEXP> optional_list(const char* name) const;

  [[noreturn]] void fail(const char* name, const char* problem) const;

 private:
  SEXP find(const char* name) const;
  bool is_known(const char* name) const;

  SEXP list_;
  SEXP names_;
  const char* what_;
  std::vector<const char*> known_;
};

// The choice that has this name.
template <typename Choice>
Choice choice_named(const std::string& name,
                    const std::map<std::string, Choice>& choices) {
  const auto found = choices.find(name);
  if (found == choices.end()) {
    throw std::invalid_argument("The core has no choice named `" + name + "`.");
  }
  return found->second;
}

}  // namespace ebkernel
