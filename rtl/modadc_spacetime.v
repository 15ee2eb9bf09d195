// Unwraps K ideal modulo ADCs together: a matrix predictor, then integer forcing.
//
// The predictor is divided by M beforehand, so there is no divider. For each vector of codes y:
//
//   distance = bias + sum of C[i] * count[n-1-i] - y / M     in moduli, with FRACTION_BITS
//   whole    = round(distance),  fraction = distance - whole
//   combined = round(A * fraction)
//   count    = y + M * (whole + inverse(A) * combined)
//
// With A = I it is K separate unwrappers that share their history. A reset starts from rest, with
// all counts zero. To start on a live signal, supply the first TAPS counts with known_i high.
//
// locked_o falls, until the next reset, when a count saturates or when a row of A * fraction keeps
// landing in the outer half of its range.
//
// Load addresses, matrices by rows: A, its inverse, the K biases, then C[0], C[1] and so on.
// Latency: 1 clock, one vector a clock. Model: spacetime/fixed.py.
module modadc_spacetime #(
    parameter integer CHANNELS         = 2,   // K, from 2 to 4
    parameter integer MODULUS          = 64,  // M, from 2 to 65536
    parameter integer TAPS             = 4,   // p, from 1 to 512
    parameter integer COUNT_BITS       = 12,  // of a count, signed; more than a code has
    parameter integer FRACTION_BITS    = 14,  // of C and the biases; more than a code has
    parameter integer COEFFICIENT_BITS = 12,  // of C, signed; a bias has COUNT_BITS more
    parameter integer MATRIX_BITS      = 4    // of A and its inverse, signed
) (
    input  wire                                clk_i,
    input  wire                                rst_i,
    input  wire                                load_i,
    input  wire [                        15:0] load_address_i,
    input  wire [                        63:0] load_data_i,
    input  wire                                valid_i,
    input  wire [CHANNELS*$clog2(MODULUS)-1:0] code_i,          // each below MODULUS
    input  wire                                known_i,         // take count_i, and ignore code_i
    input  wire [     CHANNELS*COUNT_BITS-1:0] count_i,
    output reg                                 valid_o,
    output reg  [     CHANNELS*COUNT_BITS-1:0] count_o,
    output reg                                 overflow_o,      // a count of this vector saturated
    output wire                                locked_o
);
  localparam integer CodeBits = $clog2(MODULUS);
  localparam integer BiasBits = COUNT_BITS + COEFFICIENT_BITS;
  localparam integer SumBits = BiasBits + $clog2(CHANNELS * TAPS + 2);
  localparam integer ForcedBits = FRACTION_BITS + MATRIX_BITS + $clog2(CHANNELS);
  localparam integer CombinedBits = ForcedBits - FRACTION_BITS;
  localparam integer WholeBits = SumBits - FRACTION_BITS;
  localparam integer SolvedBits = CombinedBits + MATRIX_BITS + $clog2(CHANNELS);
  localparam integer FoldBits = (WholeBits > SolvedBits ? WholeBits : SolvedBits) + 1;
  localparam integer WideBits = (FoldBits + CodeBits > COUNT_BITS ? FoldBits + CodeBits
                                                                  : COUNT_BITS) + 2;

  generate
    if (CHANNELS < 2 || CHANNELS > 4) begin : g_bad_channels
      modadc_error_CHANNELS_must_be_from_2_to_4 u_error ();
    end
    if (MODULUS < 2 || MODULUS > 65536) begin : g_bad_modulus
      modadc_error_MODULUS_must_be_from_2_to_65536 u_error ();
    end
    if (TAPS < 1 || TAPS > 512) begin : g_bad_taps
      modadc_error_TAPS_must_be_from_1_to_512 u_error ();
    end
    if (COUNT_BITS <= CodeBits || FRACTION_BITS <= CodeBits) begin : g_bad_count
      modadc_error_COUNT_BITS_and_FRACTION_BITS_must_exceed_the_bits_of_a_code u_error ();
    end
    if (COEFFICIENT_BITS < 2 || BiasBits < FRACTION_BITS + 2) begin : g_bad_coefficient
      modadc_error_COEFFICIENT_BITS_is_too_small_for_FRACTION_BITS u_error ();
    end
    if (MATRIX_BITS < 2 || MATRIX_BITS > 16) begin : g_bad_matrix
      modadc_error_MATRIX_BITS_must_be_from_2_to_16 u_error ();
    end
    if (SumBits > 63 || ForcedBits > 63) begin : g_bad_sum
      modadc_error_the_word_lengths_need_sums_of_more_than_63_bits u_error ();
    end
  endgenerate

  localparam integer InverseAddress = CHANNELS * CHANNELS;
  localparam integer BiasAddress = 2 * InverseAddress;
  localparam integer PredictorAddress = BiasAddress + CHANNELS;
  localparam [63:0] Modulus = {47'd0, MODULUS[16:0]};
  localparam [63:0] Reciprocal = ((64'd1 << FRACTION_BITS) + Modulus / 2) / Modulus;

  wire [CHANNELS*FRACTION_BITS-1:0] fraction;
  wire [ CHANNELS*CombinedBits-1:0] combined;
  wire [   CHANNELS*COUNT_BITS-1:0] count;
  wire [CHANNELS-1:0] overflow, trusted;
  wire unused_load = ^load_data_i;

  genvar k, i;
  generate
    for (k = 0; k < CHANNELS; k = k + 1) begin : g_channel
      localparam integer OwnBias = BiasAddress + k;
      wire [CodeBits-1:0] code = code_i[k*CodeBits+:CodeBits];

      // Predict, in transposed form: every tap multiplies the newest counts.
      wire [SumBits-1:0] sum[0:TAPS-1];
      for (i = 0; i < TAPS; i = i + 1) begin : g_tap
        wire [SumBits-1:0] product;
        modadc_spacetime_row #(
            .CHANNELS(CHANNELS), .ENTRY_BITS(COEFFICIENT_BITS), .VALUE_BITS(COUNT_BITS),
            .SUM_BITS(SumBits), .ADDRESS(PredictorAddress + (i * CHANNELS + k) * CHANNELS)
        ) u_predictor (
            .clk_i(clk_i), .load_i(load_i), .load_address_i(load_address_i),
            .load_data_i(load_data_i[COEFFICIENT_BITS-1:0]), .values_i(count_o), .sum_o(product)
        );
        if (i == TAPS - 1) begin : g_oldest
          assign sum[i] = product;
        end else begin : g_newer
          reg [SumBits-1:0] older_q;
          always @(posedge clk_i)
            if (rst_i) older_q <= 0;
            else if (valid_i) older_q <= sum[i+1];
          assign sum[i] = product + older_q;
        end
      end

      reg [BiasBits-1:0] bias_q;
      always @(posedge clk_i)
        if (load_i && load_address_i == OwnBias[15:0]) bias_q <= load_data_i[BiasBits-1:0];

      wire [SumBits-1:0] distance = sum[0] + {{SumBits - BiasBits{bias_q[BiasBits-1]}}, bias_q}
                                  - Reciprocal[SumBits-1:0] * code;
      // Read as signed, the low bits are what rounding half up leaves.
      wire [WholeBits-1:0] whole = distance[SumBits-1:FRACTION_BITS]
                                 + {{WholeBits - 1{1'b0}}, distance[FRACTION_BITS-1]};
      assign fraction[k*FRACTION_BITS+:FRACTION_BITS] = distance[FRACTION_BITS-1:0];

      // Force to integers, and solve for the folds.
      wire [ForcedBits-1:0] forced;
      modadc_spacetime_row #(
          .CHANNELS(CHANNELS), .ENTRY_BITS(MATRIX_BITS), .VALUE_BITS(FRACTION_BITS),
          .SUM_BITS(ForcedBits), .ADDRESS(k * CHANNELS)
      ) u_forcing (
          .clk_i(clk_i), .load_i(load_i), .load_address_i(load_address_i),
          .load_data_i(load_data_i[MATRIX_BITS-1:0]), .values_i(fraction), .sum_o(forced)
      );
      assign combined[k*CombinedBits+:CombinedBits] = forced[ForcedBits-1:FRACTION_BITS]
          + {{CombinedBits - 1{1'b0}}, forced[FRACTION_BITS-1]};

      wire [FoldBits-1:0] solved;
      modadc_spacetime_row #(
          .CHANNELS(CHANNELS), .ENTRY_BITS(MATRIX_BITS), .VALUE_BITS(CombinedBits),
          .SUM_BITS(FoldBits), .ADDRESS(InverseAddress + k * CHANNELS)
      ) u_inverse (
          .clk_i(clk_i), .load_i(load_i), .load_address_i(load_address_i),
          .load_data_i(load_data_i[MATRIX_BITS-1:0]), .values_i(combined), .sum_o(solved)
      );
      wire [FoldBits-1:0] folds = solved + {{FoldBits - WholeBits{whole[WholeBits-1]}}, whole};

      // Unfold, and saturate.
      wire [WideBits-1:0] unfolded = $signed(folds) * $signed({1'b0, MODULUS[CodeBits:0]});
      wire [WideBits-1:0] wide = unfolded + {{WideBits - CodeBits{1'b0}}, code};
      wire negative = wide[WideBits-1];
      assign overflow[k] = wide[WideBits-2:COUNT_BITS-1] != {WideBits - COUNT_BITS{negative}};
      assign count[k*COUNT_BITS+:COUNT_BITS] =
          overflow[k] ? {negative, {COUNT_BITS - 1{~negative}}} : wide[COUNT_BITS-1:0];

      // Watch the lock: up 3 in the outer half, else down 1, and lost for good from 32.
      reg [5:0] suspicion_q;
      wire outer = forced[FRACTION_BITS-1] ^ forced[FRACTION_BITS-2];
      wire unused_forced = ^forced[FRACTION_BITS-2:0];
      assign trusted[k] = ~suspicion_q[5];
      always @(posedge clk_i)
        if (rst_i) suspicion_q <= 6'd0;
        else if (valid_i && !known_i && trusted[k]) begin
          if (overflow[k]) suspicion_q <= 6'd32;
          else if (outer) suspicion_q <= suspicion_q + 6'd3;
          else if (suspicion_q != 6'd0) suspicion_q <= suspicion_q - 6'd1;
        end
    end
  endgenerate

  assign locked_o = &trusted;

  always @(posedge clk_i) begin
    if (valid_i) begin
      count_o    <= known_i ? count_i : count;
      overflow_o <= !known_i && |overflow;
    end
    valid_o <= valid_i;
    if (rst_i) begin
      count_o <= 0;
      valid_o <= 1'b0;
    end
  end
endmodule
