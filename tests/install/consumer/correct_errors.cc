// The free distance is 10, so the Viterbi decoder corrects any four errors.
#include <gnuradio/pacd/k7.h>

#include <vector>

int main() {
    const std::vector<std::uint8_t> bits{1, 0, 1, 1, 0, 0, 1, 0, 1, 1, 1, 0, 0};
    std::vector<std::uint8_t> coded(2 * (bits.size() + pacd::k7::kTailBits)), decoded(bits.size());
    pacd::k7::encode(bits.data(), bits.size(), coded.data());

    std::vector<float> llr;
    for (const auto bit : coded) llr.push_back(bit ? -1.0f : 1.0f);
    for (const int position : {0, 3, 4, 11}) llr[position] = -llr[position];

    pacd::k7::viterbi(llr.data(), nullptr, bits.size(), decoded.data());
    return decoded == bits ? 0 : 1;
}
