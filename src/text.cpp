// Passes over every cell of a file, which regular expressions would make slow.

#include "dbdtc/base/arithmetic.h"

#include <R_ext/Utils.h>

#include <Rcpp/Lightest>
#include <algorithm>
#include <cmath>
#include <string>
#include <string_view>
#include <vector>

namespace {

constexpr std::size_t kNowhere = std::string_view::npos;

std::string_view view_of(SEXP text) { return {CHAR(text), static_cast<std::size_t>(LENGTH(text))}; }

// A field's value is from `first` up to `last`, and the separator or line break is at `end`.
struct Field {
  std::size_t first;
  std::size_t last;
  std::size_t end;
  bool is_quoted;
};

std::size_t closing_quote(std::string_view text, std::size_t opening) {
  std::size_t at = text.find('"', opening + 1);
  while (at != kNowhere && text[at + 1] == '"') at = text.find('"', at + 2);
  return at;
}

// `text` ends in a line break.
Field field_at(std::string_view text, std::size_t start, char separator) {
  const auto ends_field = [=](char sign) {
    return sign == separator || sign == '\r' || sign == '\n';
  };
  const std::size_t opening = text.find_first_not_of(' ', start);
  const std::size_t closing = text[opening] == '"' ? closing_quote(text, opening) : kNowhere;
  if (closing != kNowhere) {
    const std::size_t end = text.find_first_not_of(' ', closing + 1);
    if (ends_field(text[end])) return {opening + 1, closing, end, true};
  }
  std::size_t end = start;
  while (!ends_field(text[end])) ++end;
  return {start, end, end, false};
}

SEXP field_value(std::string_view text, const Field& field) {
  std::string value;
  for (std::size_t at = field.first; at < field.last; ++at) {
    value += text[at];
    if (field.is_quoted && text[at] == '"') ++at;
  }
  return Rf_mkCharLenCE(value.data(), static_cast<int>(value.size()), CE_UTF8);
}

// Moves through a cell, and copies what R's own reader of numbers needs.
class NumberScanner {
 public:
  explicit NumberScanner(std::string_view text) : rest_(text) {}

  bool skips(std::string_view signs) {
    if (rest_.empty() || signs.find(rest_.front()) == kNowhere) return false;
    rest_.remove_prefix(1);
    return true;
  }

  bool copies(std::string_view signs) {
    const char sign = rest_.empty() ? ' ' : rest_.front();
    if (!skips(signs)) return false;
    copied_ += sign == ',' ? '.' : sign;
    return true;
  }

  std::size_t copied_digits() {
    std::size_t count = 0;
    while (count < rest_.size() && rest_[count] >= '0' && rest_[count] <= '9') ++count;
    copied_ += rest_.substr(0, count);
    rest_.remove_prefix(count);
    return count;
  }

  [[nodiscard]] bool is_at(char sign) const { return !rest_.empty() && rest_.front() == sign; }

  [[nodiscard]] double value() const {
    const double number = rest_.empty() ? R_strtod(copied_.c_str(), nullptr) : NA_REAL;
    return std::isfinite(number) ? number : NA_REAL;
  }

 private:
  std::string_view rest_;
  std::string copied_;
};

double read_number(std::string_view text, std::string_view decimal, std::string_view grouping) {
  constexpr std::size_t kGroup = 3;
  NumberScanner scanner(text);
  scanner.copies("+-");
  const bool has_leading_zero = scanner.is_at('0');
  const std::size_t leading = scanner.copied_digits();
  if (!has_leading_zero && leading >= 1 && leading <= kGroup) {
    while (scanner.skips(grouping)) {
      if (scanner.copied_digits() != kGroup) return NA_REAL;
    }
  }
  const std::size_t decimals = scanner.copies(decimal) ? scanner.copied_digits() : 0;
  if (leading + decimals == 0) return NA_REAL;
  if (scanner.copies("eE")) {
    scanner.copies("+-");
    if (scanner.copied_digits() == 0) return NA_REAL;
  }
  return scanner.value();
}

}  // namespace

// The fields of a `text` in UTF-8 by RFC 4180: each one's `value`, its `row`, and whether it
// `is_quoted`. Spaces may surround a quoted field, and a quote elsewhere, as in 12" pot, is part of
// the value. R's scan() changes line breaks within a value, and does not tell which were quoted.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_text_fields(const std::string& text, char separator) {
  const std::string lines = text + '\n';
  std::vector<Field> fields;
  std::vector<int> rows;
  int row = 1;
  for (std::size_t start = 0; start < lines.size();) {
    fields.push_back(field_at(lines, start, separator));
    rows.push_back(row);
    const std::size_t end = fields.back().end;
    if (lines[end] != separator) ++row;
    start = end + (lines.compare(end, 2, "\r\n") == 0 ? 2 : 1);
  }
  const auto count = static_cast<R_xlen_t>(fields.size());
  Rcpp::CharacterVector values(count);
  Rcpp::LogicalVector is_quoted(count);
  for (R_xlen_t at = 0; at < count; ++at) {
    SET_STRING_ELT(values, at, field_value(lines, fields[at]));
    is_quoted[at] = static_cast<int>(fields[at].is_quoted);
  }
  return Rcpp::List::create(Rcpp::Named("value") = values, Rcpp::Named("is_quoted") = is_quoted,
                            Rcpp::Named("row") = rows);
}

// The positions of the cells that are missing, empty, padded, or more than printable ASCII.
// [[Rcpp::export(rng = false)]]
std::vector<int> cpp_untidy(const Rcpp::CharacterVector& text) {
  std::vector<int> positions;
  for (int at = 0; at < text.size(); ++at) {
    SEXP cell = STRING_ELT(text, at);
    const std::string_view signs = view_of(cell);
    const bool is_tidy =
        cell != NA_STRING && !signs.empty() && signs.front() != ' ' && signs.back() != ' ' &&
        std::all_of(signs.begin(), signs.end(), [](char sign) { return sign >= ' ' && sign <= '~'; });
    if (!is_tidy) positions.push_back(at + 1);
  }
  return positions;
}

// Each cell as a finite number with this `decimal` mark, or NA. Its thousands may be separated by
// any of the signs in `grouping`.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_numbers(const Rcpp::CharacterVector& text, const std::string& decimal,
                                const std::string& grouping) {
  Rcpp::NumericVector numbers(text.size());
  for (R_xlen_t at = 0; at < text.size(); ++at) {
    numbers[at] = read_number(view_of(STRING_ELT(text, at)), decimal, grouping);
  }
  return numbers;
}
