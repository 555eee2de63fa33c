// The tagged sections that version 2 of the format is made of.
//
// A tag that starts with a capital letter changes what the model answers, so a reader that does not
// know it must refuse the file. Any other may be skipped.
#pragma once

#include <algorithm>
#include <initializer_list>
#include <map>
#include <string_view>

#include "../support/checks.hpp"
#include "bytes.hpp"

namespace hypercross::detail {

class TaggedSections {
 public:
  /// Takes all that is left in the reader. Throws FormatError.
  TaggedSections(Reader& in, std::initializer_list<std::string_view> known) {
    while (!in.finished()) {
      const auto [tag, contents] = in.section();
      if (std::find(known.begin(), known.end(), tag) != known.end())
        require(found_.emplace(tag, contents).second, "a section comes twice");
      else if (tag[0] < 'a' || tag[0] > 'z')
        throw FormatError(
            "the file has a section that is newer than this release; upgrade hypercross");
    }
  }

  /// Calls read(reader), which must take all of the section, if the file has it.
  template <class Read>
  bool optional(std::string_view tag, const Read& read) const {
    const auto at = found_.find(tag);
    if (at == found_.end()) return false;
    Reader in = at->second;
    read(in);
    require(in.finished(), "bytes are left over");
    return true;
  }

  template <class Read>
  void required(std::string_view tag, const Read& read) const {
    require(optional(tag, read), "a section is missing");
  }

 private:
  std::map<std::string_view, Reader> found_;
};

}  // namespace hypercross::detail
