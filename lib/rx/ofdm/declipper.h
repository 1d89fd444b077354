// SPDX-License-Identifier: GPL-3.0-or-later
// Restores the values that a radio's converter clipped, by expectation propagation on each symbol.
//
// Two sides take turns. The samples' side knows each value exactly, or else that it lies beyond its rail. The
// carriers' side knows the empty bins, the pilots, the constellation and what the decoder says. Each hands
// the other a mean for every value and one variance, less what it was itself told. The FFT between them makes
// the errors nearly Gaussian. The users of an OFDMA burst share its samples, so they are restored together.
#pragma once

#include <deque>

#include "rx/ofdm/symbol_editor.h"
#include "rx/rails.h"

namespace pacd::wlan {

class Declipper {
 public:
    struct User {
        Schedule schedule;
        Estimate estimate;  // That of the samples as they clipped.
    };

    // There is at least one user. `samples` must outlive this.
    Declipper(const Band& samples, const std::vector<Rails>& rails, std::vector<User> users);

    // Makes one round. Each user has a prior in air order.
    void improve(const std::vector<std::vector<float>>& air_priors);
    const Demodulator& demodulator(int user) const { return editors_[user].demodulator(); }

 private:
    // What one side tells the other. The variance is that of a bin.
    struct Message {
        Values bins;
        float variance;
    };
    struct ClippedValue {
        int sample;
        Complex outwards;  // The direction past the rail, once the samples are tuned. Its size is 1.
    };
    // One symbol at one antenna.
    struct Window {
        int index;
        int antenna;
        Values samples;  // They are tuned.
        std::vector<ClippedValue> clipped;
        Message from_samples;

        float unclipped_share() const { return 1 - clipped.size() / (2.0f * samples.size()); }
        float distance_to_rail(const ClippedValue& value, const Values& from) const;
        float unclipped_miss(const Values& expected) const;
    };

    // All users have its windows.
    const SymbolEditor& editor() const { return editors_.front(); }

    void find_unread_bins();
    std::vector<Misfit> misfits_of(const Window& window) const;
    Window read_window(int index, int antenna, const Rails& rails) const;
    Message guess_carriers(const Window& window) const;
    Message ask_carriers(const Window& window) const;
    Message ask_samples(const Window& window, const Message& from_carriers) const;
    void hand_over(const Window& window);

    std::deque<SymbolEditor> editors_;
    std::vector<int> unread_bins_;  // Those on which a user may send who is not among these.
    std::vector<Window> windows_;   // Those in which something clipped.
};

}  // namespace pacd::wlan
