#include <fmt/format.h>

#include <set>
#include <unordered_map>

#include "les/input/samples/ids.hpp"
#include "les/input/samples/match.hpp"
#include "les/input/text/headings.hpp"
#include "les/parallel/error.hpp"

namespace les::input {
namespace {

/// The outcome of taking some columns of a sheet for the ids.
struct IdTrial {
  Index fid = kAbsent;                   ///< the column that is held against FID
  Index id = kAbsent;                    ///< and against IID, or the sample's name
  std::vector<std::vector<Index>> rows;  ///< for each sample
  Index matched = 0;                     ///< samples with any row
  Index certain = 0;                     ///< samples with one row, which is theirs alone

  [[nodiscard]] bool is_pair() const { return fid != kAbsent && id != kAbsent; }
  [[nodiscard]] Index last_column() const { return std::max(fid, id); }
};

class IdMatcher {
 public:
  IdMatcher(const text::Sheet& sheet, std::optional<bool> has_header, const Source& source,
            const ReadOptions& options)
      : sheet_(sheet),
        source_(source),
        options_(options),
        told_(has_header.has_value()),
        headed_(has_header.value_or(shows_header(sheet))),
        samples_(source.sample_names, source.path) {
    for (const data::Names& column : sheet.columns) headings_.push_back(has_header == false ? "" : column[0]);
  }

  /// The column that --id names, with that name; else kAbsent.
  [[nodiscard]] std::pair<Index, std::string> named_column() const {
    for (const std::string& name : options_.id_columns) {
      const std::vector<Index> fitting = NameIndex(headings_, sheet_.path).find_fitting(name);
      if (!fitting.empty()) return {fitting.front(), name};
    }
    return {kAbsent, ""};
  }

  [[nodiscard]] IdTrial choose(Notes& notes) const {
    if (const Index named = named_column().first; named != kAbsent) {
      IdTrial trial = with_its_fid(named);
      return trial.matched == 0 && by_fid() ? attempt(named, kAbsent) : trial;
    }
    if (const Index iid = headed_by([](std::string_view one) { return text::is_one_of(one, {"iid"}); });
        iid != kAbsent)
      return with_its_fid(iid);
    if (const Index id = headed_by(text::is_id_heading); id != kAbsent) {
      IdTrial trial = with_its_fid(id);
      // The id may be the family's, with the member's beside it.
      if (IdTrial pair = first_two(); pair.certain > 0 && pair.certain >= trial.certain) return pair;
      if (trial.matched > 0) return trial;
    }
    return best_fitting(notes);
  }

  [[nodiscard]] SampleMatch accept(const IdTrial& trial) const {
    SampleMatch match;
    std::vector<Index> taker(sheet_.rows(), kAbsent);
    for (const std::vector<Index>& rows : trial.rows) {
      match.rows.push_back(rows.empty() ? kAbsent : rows[0]);
      if (rows.empty()) continue;
      const std::string id = text::shown(sheet_.columns[trial.id == kAbsent ? trial.fid : trial.id][rows[0]]);
      if (rows.size() > 1) {
        throw InputError(fmt::format("{} repeats the sample {} of line {}; keep one row for each sample",
                                     sheet_.place(rows[1]), id, sheet_.lines[rows[0]]));
      }
      const Index sample = std::ssize(match.rows) - 1;
      if (taker[rows[0]] != kAbsent && !is_same_subject(taker[rows[0]], sample)) {
        throw InputError(
            fmt::format("{}: the id {} fits several samples of {}; give FID and IID, or unique ids",
                        sheet_.place(rows[0]), id, source_.path));
      }
      taker[rows[0]] = sample;
    }
    const auto starts_with_value = [](const data::Names& column) {
      return text::as_number(column[0]) || text::is_missing(column[0]);
    };
    Index last = trial.last_column();
    match.has_header = told_ || headed_
                           ? headed_
                           : taker[0] == kAbsent && std::none_of(sheet_.columns.begin() + last + 1,
                                                                 sheet_.columns.end(), starts_with_value);
    if (!match.has_header && last == 0 && sheet_.width() > 2 && same_text(0, 1)) last = 1;
    for (Index c = 0; c <= last; ++c) {
      if (!match.has_header || c == trial.fid || c == trial.id) match.id_columns.push_back(c);
    }
    return match;
  }

  void report(const IdTrial& trial, const SampleMatch& match, Notes& notes) const {
    data::Names unlisted;
    for (Index s = 0; s < source_.rows; ++s) {
      if (match.rows[s] == kAbsent) unlisted.push_back(source_.sample_names[s]);
    }
    const auto column = [&](Index c, const char* as) {
      const bool named = match.has_header && !headings_[c].empty();
      return "column " + (named ? text::shown(headings_[c]) : std::to_string(c + 1)) +
             (by_fid() && (!named || " as " + headings_[c] != as) ? as : "");
    };
    const std::string fid = trial.fid == kAbsent ? "" : column(trial.fid, " as FID");
    const std::string id = trial.id == kAbsent ? "" : column(trial.id, " as IID");
    std::set<Index> used(match.rows.begin(), match.rows.end());
    used.erase(kAbsent);
    const Index spare = sheet_.rows() - (match.has_header ? 1 : 0) - std::ssize(used);
    notes.warn_if(
        2 * trial.matched < source_.rows,
        fmt::format("{}: matched {} of the {} of {} by {}{}{}; not in the file: {}{}; rows of no sample: {}",
                    sheet_.path, trial.matched, counted(source_.rows, "sample"), source_.path, fid,
                    trial.is_pair() ? " and " : "", id, unlisted.size(),
                    unlisted.size() > 0 ? " (" + listed(unlisted) + ")" : "", spare));
    if (!is_row_number(trial.last_column()) || named_column().first != kAbsent) return;
    notes.warn(fmt::format(
        "{}: column {} is taken for the ids, but merely numbers the rows; --id names another column, and "
        "--row-order matches by position",
        sheet_.path, trial.last_column() + 1));
  }

 private:
  [[nodiscard]] bool by_fid() const { return source_.fids.size() > 0; }

  /// A subject's one row in the file serves all of its samples.
  [[nodiscard]] bool is_same_subject(Index first, Index second) const {
    return source_.sample_names[first] == source_.sample_names[second] &&
           (by_fid() ? source_.fids[first] == source_.fids[second] : !source_.is_from_plink());
  }

  [[nodiscard]] bool is_row_number(Index column) const {
    return headed_ && numbers_the_rows(sheet_.columns[column]);
  }

  template <class Test>
  [[nodiscard]] Index headed_by(const Test& test) const {
    for (Index c = 0; c < headings_.size(); ++c) {
      if (test(headings_[c])) return c;
    }
    return kAbsent;
  }

  [[nodiscard]] bool same_text(Index first, Index second) const {
    for (Index row = 0; row < sheet_.rows(); ++row) {
      if (sheet_.columns[first][row] != sheet_.columns[second][row]) return false;
    }
    return true;
  }

  [[nodiscard]] IdTrial attempt(Index fid, Index id) const {
    const auto key = [&](const data::Names* fids, const data::Names* ids, Index row) {
      return fid == kAbsent ? (*ids)[row] : id == kAbsent ? (*fids)[row] : (*fids)[row] + "_" + (*ids)[row];
    };
    const data::Names* sheet_fids = fid == kAbsent ? nullptr : &sheet_.columns[fid];
    const data::Names* sheet_ids = id == kAbsent ? nullptr : &sheet_.columns[id];
    data::Names keys;
    for (Index row = 0; row < sheet_.rows(); ++row) keys.push_back(key(sheet_fids, sheet_ids, row));
    const NameIndex index(keys, sheet_.path);
    data::Names numbers;  // the same, as the numbers that they spell; made when first needed
    const NameIndex number_index(numbers, sheet_.path);
    const auto as_numbers = [&](const data::Names* fids, const data::Names* ids, Index row) {
      return (fid == kAbsent ? "" : id_key((*fids)[row])) + "_" + (id == kAbsent ? "" : id_key((*ids)[row]));
    };
    IdTrial trial{fid, id, {}};
    std::vector<Index> claims(sheet_.rows());
    std::unordered_map<std::string, std::vector<Index>> looked_up;  // a column such as sex repeats its values
    for (Index s = 0; s < source_.rows; ++s) {
      const std::string wanted = key(&source_.fids, &source_.sample_names, s);
      const auto [entry, fresh] = looked_up.try_emplace(wanted);
      std::vector<Index>& rows = entry->second;
      if (fresh && !wanted.empty()) {
        rows = index.find_all(wanted);
        for (Index row = numbers.size(); rows.empty() && row < sheet_.rows(); ++row)
          numbers.push_back(as_numbers(sheet_fids, sheet_ids, row));
        if (rows.empty()) rows = number_index.find_all(as_numbers(&source_.fids, &source_.sample_names, s));
        // In another spelling, an id may be another sample's.
        std::erase_if(rows, [&](Index row) {
          return (headed_ && row == 0) || (id != kAbsent && (*sheet_ids)[row] != source_.sample_names[s] &&
                                           samples_.has_exactly((*sheet_ids)[row]));
        });
        rows.resize(std::min<std::size_t>(rows.size(), 2));
      }
      for (const Index row : rows) ++claims[row];
      trial.rows.push_back(rows);
    }
    for (const std::vector<Index>& rows : trial.rows) {
      trial.matched += rows.empty() ? 0 : 1;
      trial.certain += rows.size() == 1 && claims[rows[0]] == 1 ? 1 : 0;
    }
    return trial;
  }

  /// PLINK's FID and IID.
  [[nodiscard]] IdTrial first_two() const {
    return by_fid() && sheet_.width() > 2 && !is_row_number(0) ? attempt(0, 1) : IdTrial();
  }

  /// Where the FIDs agree, a row of another family is another sample.
  [[nodiscard]] IdTrial with_its_fid(Index id) const {
    IdTrial alone = attempt(kAbsent, id);
    const Index fid = by_fid() ? headed_by(text::is_fid_heading) : kAbsent;
    if (fid != kAbsent && fid != id) {
      IdTrial pair = attempt(fid, id);
      return pair.matched > 0 ? pair : alone;
    }
    IdTrial pair = id == 1 ? first_two() : IdTrial();
    return 2 * pair.certain > alone.certain ? pair : alone;
  }

  [[nodiscard]] bool headed_like_id(const IdTrial& trial) const {
    const std::string heading = headings_[trial.last_column()];
    if (is_row_number(trial.last_column())) return false;
    return text::named_like_identifier(heading) || text::is_fid_heading(heading) ||
           text::is_one_of(heading, {"person", "individual", "ind", "member"});
  }

  /// Any column of small numbers holds some of the ids 1, 2, 3 and so on.
  [[nodiscard]] bool is_coincidence(const IdTrial& trial) const {
    // With a row for each sample, row numbers that miss some are not their ids: pandas counts from 0.
    if (is_row_number(trial.last_column()))
      return sheet_.rows() - 1 == source_.rows && trial.matched < source_.rows;
    const data::Names& column = sheet_.columns[trial.last_column()];
    const std::optional<double> last_id = text::as_number(source_.sample_names[source_.rows - 1]);
    if (!last_id || *last_id > 2 * static_cast<double>(source_.rows) || headed_like_id(trial)) return false;
    const bool where_ids_stand =
        (trial.is_pair() || trial.last_column() == 0) && (!headed_ || column[0].empty());
    return !where_ids_stand && 2 * trial.certain < std::min(source_.rows, sheet_.rows() - (headed_ ? 1 : 0));
  }

  [[nodiscard]] IdTrial best_fitting(Notes& notes) const {
    std::vector<std::string> roles = options_.unpenalized;
    roles.push_back(options_.response);
    for (const RowVariable& kind : row_variables()) {
      if (kind.holds != Holds::kIds) roles.push_back(options_.column_for(kind.option));
    }
    std::vector<IdTrial> trials;
    for (Index c = 0; c < sheet_.width() && sheet_.width() > 1; ++c) {
      if (headed_ && !headings_[c].empty() && std::ranges::count(roles, headings_[c]) > 0) continue;
      trials.push_back(with_its_fid(c));
      if (by_fid() && headed_) trials.push_back(attempt(c, kAbsent));
      std::erase_if(trials,
                    [&](const IdTrial& trial) { return trial.matched == 0 || is_coincidence(trial); });
    }
    if (trials.empty()) return {};
    // A heading, or without any the place where PLINK has its ids, outweighs a column that fits somewhat
    // better. So does the first place after the row numbers, unless it is the only one for values.
    Index leading = 0;
    while (leading < sheet_.width() && is_row_number(leading)) ++leading;
    const bool may_lead = leading > 0 && leading + 1 < sheet_.width();
    const auto is_marked = [&](const IdTrial& trial) {
      return headed_ ? headed_like_id(trial) : trial.is_pair();
    };
    const IdTrial& best = *std::ranges::max_element(trials, {}, [&](const IdTrial& trial) {
      const Index weight =
          (is_marked(trial) && trial.id != kAbsent) || (may_lead && trial.id == leading) ? 2 : 1;
      return std::tuple(weight * trial.certain, trial.is_pair(), is_marked(trial), trial.matched);
    });
    for (const IdTrial& rival : trials) {
      if (is_marked(best) || 2 * rival.certain <= best.certain || !contradicts(rival, best)) continue;
      notes.warn(fmt::format(
          "{}: column {} also holds the ids of {}, but in other rows than column {}, which is "
          "used; --id names the right one by its heading",
          sheet_.path, rival.last_column() + 1, counted(rival.certain, "sample"), best.last_column() + 1));
      break;
    }
    return best;
  }

  static bool contradicts(const IdTrial& first, const IdTrial& second) {
    return !std::ranges::equal(first.rows, second.rows, [](const auto& one, const auto& other) {
      return one.empty() || other.empty() || one == other;
    });
  }

  const text::Sheet& sheet_;
  const Source& source_;
  const ReadOptions& options_;
  bool told_;
  bool headed_;  ///< for certain; a header of words above words shows only once the ids are matched
  NameIndex samples_;
  data::Names headings_;
};

}  // namespace

SampleMatch match_samples(const text::Sheet& sheet, std::optional<bool> has_header, Source& source,
                          const ReadOptions& options, Notes& notes) {
  const IdMatcher matcher(sheet, has_header, source, options);
  if (const auto [column, name] = matcher.named_column(); column != kAbsent) source.ids_found.push_back(name);
  const IdTrial trial =
      options.row_order || source.sample_names.size() == 0 ? IdTrial() : matcher.choose(notes);
  if (trial.matched == 0) return match_by_order(sheet, has_header, source, options, notes);
  SampleMatch match = matcher.accept(trial);
  matcher.report(trial, match, notes);
  return match;
}

}  // namespace les::input
