#include "options/options.hpp"

namespace les::cli {
namespace {

ExitStatus run_import(const Arguments& arguments, Console& console) {
  const input::ReadOptions options = read_options(arguments);
  const std::string output = checked_output(arguments, input::input_files(options));
  on_first_rank([&] { input::import_dataset(options, output, console.notifier()); });
  console.status("wrote " + output);
  return ExitStatus::kDone;
}

}  // namespace

Command import_command() {
  return {"import",
          "convert data to the layout that reads fastest, in bounded memory",
          {"DATA"},
          {{"Output", {{"output", "DATA.h5", "the converted data"}}},
           data_options(),
           format_options(),
           general_options()},
          "  les import survey.csv --groups scales.csv --response score -o survey.h5\n"
          "  les import expression.tsv.gz --features-in-rows --groups pathways.gmt -o expression.h5\n"
          "  les import cells.h5ad --response age --groups var:pathway -o cells.h5\n"
          "  les import study.bed --pheno traits.txt --window 1Mb -o study.h5\n",
          run_import};
}

}  // namespace les::cli
