// Which value of an event column is the event, and which a censored time.

#include "les/input/samples/events.hpp"

#include <fmt/format.h>

#include <cmath>
#include <map>

#include "les/files/unicode.hpp"
#include "les/input/samples/response.hpp"
#include "les/input/text/cells.hpp"
#include "les/parallel/error.hpp"

namespace les::input {
namespace {

/// cBioPortal writes its codes before the words, as in 1:DECEASED.
bool means_event(const std::string& label) {
  return label_number(label) == 1 || label.starts_with("1:") ||
         text::is_one_of(label, {"event", "dead", "death", "died", "deceased", "expired", "yes", "y", "t",
                                 "failed", "failure", "relapse", "relapsed", "recurred", "recurrence",
                                 "progressed", "progression", "observed", "uncensored"});
}

bool says_censored(const std::string& label) {
  return text::is_one_of(label, {"censored", "censor", "censoring", "no event"});
}

bool means_no_event(const std::string& label) {
  return label_number(label) == 0 || label.starts_with("0:") || says_censored(label) ||
         text::is_one_of(label, {"alive", "living", "survived", "no", "n", "f"});
}

/// Such a label takes its meaning from the column's name.
bool is_yes_or_no(const std::string& label) {
  return label_number(label) || text::is_one_of(label, {"yes", "y", "t", "no", "n", "f"});
}

/// Starts the cure for a column that fits PLINK's coding; else empty. It cannot be assumed, since 0, 1 and 2
/// are also how competing events are coded.
std::string cure_for_plink_codes(const Selection& selection, const Variable& events) {
  const std::vector<double> values = events.at(selection.rows);
  const auto is_code = [](double value) { return value == -9 || value == 0 || value == 1 || value == 2; };
  if (!events.levels.empty() || !std::ranges::all_of(values, is_code)) return "";
  const auto occurs = [&](double value) { return std::ranges::find(values, value) != values.end(); };
  std::string codes = occurs(0) && occurs(2) ? "0" : "";
  if (occurs(-9)) codes += codes.empty() ? "-9" : " and -9";
  if (codes.empty()) return "";
  return fmt::format("write NA for {} if that means missing, as in PLINK's coding, or else ", codes);
}

/// One or two, in the order of their values.
std::vector<std::string> event_labels(const Selection& selection, const Variable& events) {
  std::map<double, std::string> labels;
  for (const Index row : selection.rows) {
    const double value = events.values[row];
    if (labels.contains(value)) continue;
    if (labels.size() == 2) {
      throw InputError(fmt::format(
          "{}: {} is a third value, after {} and {}; an event column has one for the event and "
          "one for a censored time, so {}recode competing events as one of them",
          events.place(row), text::shown(events.label(value)), text::shown(labels.begin()->second),
          text::shown(labels.rbegin()->second), cure_for_plink_codes(selection, events)));
    }
    labels[value] = events.label(value);
  }
  // Whether 1 is the event depends on the other value, even when only dropped rows have it.
  for (const double value : events.values) {
    if (labels.size() == 1 && std::isfinite(value) && !labels.contains(value))
      labels[value] = events.label(value);
  }
  if (labels.size() == 1) return {labels.begin()->second};
  return {labels.begin()->second, labels.rbegin()->second};
}

/// The event's position among `labels`: their number when all are censored, and kAbsent when nothing tells.
Index recognise_event(const std::vector<std::string>& labels) {
  if (labels.size() == 1) {
    if (means_event(labels[0]) || label_number(labels[0]) == 2) return 0;
    return means_no_event(labels[0]) ? 1 : kAbsent;
  }
  for (const Index which : {0, 1}) {
    const std::string& label = labels[which];
    const std::string& other = labels[1 - which];
    if (label_number(label) && label_number(other)) {
      const bool as_in_r = label_number(label) == 2 && label_number(other) == 1;
      if (as_in_r || (means_event(label) && means_no_event(other))) return which;
    } else if (means_event(label) ? !means_event(other) : says_censored(other) && !means_no_event(label)) {
      return which;
    }
  }
  return kAbsent;
}

/// In CDISC's CNSR, 1 is a censored time. In the `cens` of several well-known data sets, it is the event.
void doubt_reversed_name(const Variable& events, const std::string& place, const std::string& event,
                         Notes& notes) {
  if (!is_yes_or_no(event)) return;
  const std::string doubt = fmt::format("by the name {}, {} may mean a censored time",
                                        text::shown(events.name), text::shown(event));
  if (text::is_one_of(events.name, {"cnsr", "censored", "is_censored", "alive", "is_alive", "survived"}))
    throw InputError(fmt::format("{}: {}; name the event's value with --case", place, doubt));
  if (text::fold(events.name).find("cens") != std::string::npos)
    notes.warn(doubt + ", but it is taken as the event; --case names the event's value");
}

std::vector<std::string> choose_event_classes(const Selection& selection, const Variable& events,
                                              const std::string& named, Notes& notes) {
  const std::vector<std::string> labels = event_labels(selection, events);
  const std::string place = events.place(selection.rows[0]);
  const Index event = named.empty() ? recognise_event(labels) : find_class(labels, named);
  if (event == kAbsent && named.empty()) {
    throw InputError(fmt::format(
        "{}: {} holds {}, which does not tell what is the event; {}name its value with --case", place,
        text::shown(events.name), listed(to_names(labels)), cure_for_plink_codes(selection, events)));
  }
  if (event == kAbsent) {
    throw InputError(fmt::format("{}: --case is {}, but {} holds only {}; name the event's value", place,
                                 text::shown(named), text::shown(events.name), listed(to_names(labels))));
  }
  if (event == std::ssize(labels)) return {labels[0], ""};
  if (named.empty()) doubt_reversed_name(events, place, labels[event], notes);
  if (labels.size() == 2) return {labels[1 - event], labels[event]};
  const std::optional<double> number = label_number(labels[0]);
  return {number == 1 ? "0" : number == 2 ? "1" : "", labels[0]};
}

}  // namespace

std::vector<double> code_events(const Variable& events, const Coding& coding) {
  const auto& [source, request, selection, classes, notes] = coding;
  const std::string& event_label = request.options.case_label;
  const bool training = classes.empty();
  const bool declared = event_label.empty() && events.name == source.column_for(kEvent);
  if (training)
    classes = choose_event_classes(selection, events, declared ? source.event_label : event_label, notes);
  std::vector<std::string> known = classes;
  std::map<double, Index> class_of_value;
  std::vector<double> coded;
  for (const Index row : selection.rows) {
    const auto [entry, fresh] = class_of_value.try_emplace(events.values[row]);
    if (fresh) {
      const std::string label = events.label(entry->first);
      if (known[0].empty() && means_no_event(label) && find_class(known, label) == kAbsent) known[0] = label;
      entry->second = find_class(known, label);
      if (entry->second == kAbsent) {
        throw InputError(fmt::format(
            "{}: {} is neither the training data's event, {}, nor its censored time; code both files alike",
            events.place(row), text::shown(label), text::shown(known[1])));
      }
    }
    coded.push_back(static_cast<double>(entry->second));
  }
  if (!any_positive(selection, coded)) {
    throw InputError(fmt::format(
        "{} has no events: {} marks every time{} as censored; check --event and --case", source.path,
        text::shown(events.name), selection.find(kWeights) != nullptr ? " that has weight" : ""));
  }
  warn_of_uneven_loss(events, coding);
  if (!training) return coded;
  const Index count = std::ranges::count(coded, 1.0);
  const Index censored = std::ssize(coded) - count;
  notes.push_back(fmt::format("the event is {} in {} ({}), and {}", text::shown(classes[1]),
                              text::shown(events.name), counted(count, "row"),
                              censored == 0
                                  ? "no time is censored"
                                  : fmt::format("{} is a censored time ({}); --case names the other",
                                                text::shown(classes[0]), counted(censored, "row"))));
  return coded;
}

}  // namespace les::input
