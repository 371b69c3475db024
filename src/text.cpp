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

// Where the text goes on after the separator or line break at `end`.
std::size_t next_start(std::string_view text, std::size_t end) {
  return end + (text.substr(end, 2) == "\r\n" ? 2 : 1);
}

Rcpp::CharacterVector field_values(std::string_view text, const std::vector<Field>& fields) {
  Rcpp::CharacterVector values(fields.size());
  std::string value;
  R_xlen_t position = 0;
  for (const Field& field : fields) {
    value.assign(text.substr(field.first, field.last - field.first));
    std::size_t length = field.is_quoted ? 0 : value.size();
    for (std::size_t at = length; at < value.size(); ++at) {
      value[length++] = value[at];
      if (value[at] == '"') ++at;
    }
    SET_STRING_ELT(values, position++,
                   Rf_mkCharLenCE(value.data(), static_cast<int>(length), CE_UTF8));
  }
  return values;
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

// The `first` lines of a `text` in UTF-8, and the number of all its lines that are `filled`.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_first_lines(const Rcpp::CharacterVector& text, int count) {
  const std::string_view signs = view_of(text.at(0));
  std::vector<Field> first;
  double filled = 0;
  for (std::size_t start = 0; start <= signs.size();) {
    std::size_t end = start;
    while (end < signs.size() && signs[end] != '\r' && signs[end] != '\n') ++end;
    if (end > start) ++filled;
    if (static_cast<int>(first.size()) < count) first.push_back({start, end, end, false});
    start = next_start(signs, end);
  }
  return Rcpp::List::create(Rcpp::Named("first") = field_values(signs, first),
                            Rcpp::Named("filled") = filled);
}

// [[Rcpp::export(rng = false)]]
double cpp_sign_count(const Rcpp::CharacterVector& text, char sign) {
  const std::string_view signs = view_of(text.at(0));
  return static_cast<double>(std::count(signs.begin(), signs.end(), sign));
}

// The fields of a `text` in UTF-8 by RFC 4180: each one's `value` and whether it `is_quoted`. For
// each row it has the `width`, how many fields are `filled`, and whether it `has_stray_quote`.
// Spaces may surround a quoted field, and a quote elsewhere, as in 12" pot, is part of the value.
// R's scan() changes line breaks within a value, and does not tell which were quoted.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_text_fields(const std::string& text, char separator) {
  const std::string lines = text + '\n';
  std::vector<Field> fields;
  std::vector<bool> is_quoted;
  std::vector<int> widths;
  std::vector<int> filled;
  std::vector<bool> has_stray_quote;
  for (std::size_t start = 0; start < lines.size(); start = next_start(lines, fields.back().end)) {
    if (fields.empty() || lines[fields.back().end] != separator) {
      widths.push_back(0);
      filled.push_back(0);
      has_stray_quote.push_back(false);
    }
    const Field field = field_at(lines, start, separator);
    const auto value = std::string_view(lines).substr(field.first, field.last - field.first);
    fields.push_back(field);
    is_quoted.push_back(field.is_quoted);
    ++widths.back();
    if (!value.empty()) ++filled.back();
    if (!field.is_quoted && value.find('"') != kNowhere) has_stray_quote.back() = true;
  }
  return Rcpp::List::create(Rcpp::Named("value") = field_values(lines, fields),
                            Rcpp::Named("is_quoted") = is_quoted, Rcpp::Named("width") = widths,
                            Rcpp::Named("filled") = filled,
                            Rcpp::Named("has_stray_quote") = has_stray_quote);
}

// The positions of the cells that are missing, empty, padded, or more than printable ASCII.
// [[Rcpp::export(rng = false)]]
std::vector<int> cpp_untidy(const Rcpp::CharacterVector& text) {
  std::vector<int> positions;
  for (int at = 0; at < text.size(); ++at) {
    SEXP cell = STRING_ELT(text, at);
    const std::string_view signs = view_of(cell);
    const bool is_tidy = cell != NA_STRING && !signs.empty() && signs.front() != ' ' &&
                         signs.back() != ' ' &&
                         std::all_of(signs.begin(), signs.end(),
                                     [](char sign) { return sign >= ' ' && sign <= '~'; });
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
