// A history for each of PATHS paths, and its weighted sum, with one multiplier for each tap.
//
// valid_i moves every history on by one sample: path w takes the history of parents_i[w], and puts
// words_i[w] at its head. The sums, bias + c[1] * newest + c[2] * next newest + ..., then come out
// one path a clock. With one path this is a plain FIR filter, at one sample a clock.
//
// A word's low VALUE_BITS are what is summed, and the rest only travel with it. With SYMMETRIC,
// c[i] = c[TAPS + 1 - i], only the first half is loaded, and two taps share a multiplier.
//
// modadc_fir_serial gives the same sums with one multiplier for each path.
//
// Entries from ADDRESS: bias, SKIPPED that are not used here, c[1], c[2], ...
// Latency to the first sum: 3 + ceil(log3(multipliers + 1)) clocks, and one more with SYMMETRIC.
module modadc_fir_parallel #(
    parameter integer PATHS            = 4,   // histories
    parameter integer TAPS             = 25,  // odd if SYMMETRIC
    parameter integer SYMMETRIC        = 0,   // 0 or 1; 1 only with one path
    parameter integer LENGTH           = 32,  // words in a history; TAPS or more
    parameter integer OLDEST           = 32,  // the word that oldest_o shows; 1 is the newest
    parameter integer WORD_BITS        = 11,  // of a word
    parameter integer VALUE_BITS       = 11,  // of its signed value
    parameter integer COEFFICIENT_BITS = 17,  // signed
    parameter integer SUM_BITS         = 33,  // enough that no sum wraps
    parameter integer SKIPPED          = 0,   // entries between the bias and c[1]
    parameter integer ADDRESS          = 0    // of the first entry on the load port
) (
    input  wire                       clk_i,
    input  wire                       rst_i,
    input  wire                       load_i,
    input  wire [               15:0] load_address_i,
    input  wire [               63:0] load_data_i,
    input  wire                       valid_i,
    input  wire [        PATHS*3-1:0] parents_i,
    input  wire [PATHS*WORD_BITS-1:0] words_i,
    output wire                       valid_o,
    output wire [       SUM_BITS-1:0] sum_o,
    output wire [PATHS*WORD_BITS-1:0] oldest_o
);
  localparam integer Products = SYMMETRIC != 0 ? (TAPS + 1) / 2 : TAPS;
  localparam integer RowBits = PATHS * WORD_BITS;
  localparam integer PathBits = PATHS > 1 ? $clog2(PATHS) : 1;
  localparam integer LastPath = PATHS - 1;

  // The products and the bias are added in threes, one level a clock.
  localparam integer Levels =
      Products < 3 ? 1 : Products < 9 ? 2 : Products < 27 ? 3 :
      Products < 81 ? 4 : Products < 243 ? 5 : 6;
  localparam integer Stride = Products + 3;

  reg [PathBits-1:0] path_q;
  localparam integer Summing = 2 + SYMMETRIC;
  reg [Levels+Summing:0] valid_q;
  wire more = valid_q[0] && path_q != LastPath[PathBits-1:0];

  always @(posedge clk_i) begin
    path_q  <= more ? path_q + 1'b1 : 0;
    valid_q <= {valid_q[Levels+Summing-1:0], valid_i || more};
    if (rst_i) valid_q <= 0;
  end

  wire [RowBits-1:0] history[1:LENGTH];
  wire [SUM_BITS-1:0] node[0:(Levels+1)*Stride-1];
  wire unused = &parents_i;

  genvar age, path, tap, level, place;
  generate
    for (age = 1; age <= LENGTH; age = age + 1) begin : g_age
      reg  [RowBits-1:0] row_q;
      wire [RowBits-1:0] row;
      if (age == 1) begin : g_newest
        assign row = words_i;
      end else begin : g_older
        modadc_inherit #(
            .PATHS(PATHS),
            .BITS (WORD_BITS)
        ) u_inherit (
            .parents_i(parents_i),
            .words_i  (history[age-1]),
            .words_o  (row)
        );
      end
      always @(posedge clk_i) begin
        if (rst_i) row_q <= 0;
        else if (valid_i) row_q <= row;
      end
      assign history[age] = row_q;
    end

    for (tap = 1; tap <= Products; tap = tap + 1) begin : g_tap
      wire signed [COEFFICIENT_BITS-1:0] coefficient;
      modadc_setting #(
          .ADDRESS(ADDRESS + SKIPPED + tap),
          .BITS   (COEFFICIENT_BITS)
      ) u_coefficient (
          .clk_i         (clk_i),
          .load_i        (load_i),
          .load_address_i(load_address_i),
          .load_data_i   (load_data_i),
          .value_o       (coefficient)
      );

      // A register on each side lets the multiplier be placed far from the history.
      reg signed [VALUE_BITS+SYMMETRIC-1:0] operand_q;
      if (SYMMETRIC != 0) begin : g_pair
        wire signed [VALUE_BITS-1:0] newer = history[tap][VALUE_BITS-1:0];
        wire signed [VALUE_BITS-1:0] older =
            tap < Products ? history[TAPS+1-tap][VALUE_BITS-1:0] : 0;
        always @(posedge clk_i) if (valid_q[0]) operand_q <= newer + older;
      end else begin : g_single
        wire [VALUE_BITS-1:0] values[0:PATHS-1];
        for (path = 0; path < PATHS; path = path + 1) begin : g_path
          assign values[path] = history[tap][path*WORD_BITS+:VALUE_BITS];
        end
        always @(posedge clk_i) if (valid_q[0]) operand_q <= values[path_q];
      end

      wire [SUM_BITS-1:0] product;
      modadc_product #(
          .WIDE_BITS   (VALUE_BITS + SYMMETRIC),
          .NARROW_BITS (COEFFICIENT_BITS),
          .PRODUCT_BITS(SUM_BITS)
      ) u_product (
          .clk_i    (clk_i),
          .valid_i  (valid_q[1]),
          .wide_i   (operand_q),
          .narrow_i (coefficient),
          .product_o(product)
      );

      // The smoother is in no loop, so it can spend a clock on the long way from a multiplier.
      reg [SUM_BITS-1:0] arrived_q;
      always @(posedge clk_i) if (valid_q[2]) arrived_q <= product;
      assign node[tap] = SYMMETRIC != 0 ? arrived_q : product;
    end

    for (level = 0; level <= Levels; level = level + 1) begin : g_level
      for (place = 0; place < Stride; place = place + 1) begin : g_node
        if (place > Products / 3 ** level) begin : g_padding
          assign node[level*Stride+place] = 0;
        end else if (level > 0) begin : g_add
          localparam integer First = (level - 1) * Stride + 3 * place;
          reg [SUM_BITS-1:0] sum_q;
          always @(posedge clk_i) begin
            if (valid_q[level+Summing-1]) sum_q <= node[First] + node[First+1] + node[First+2];
          end
          assign node[level*Stride+place] = sum_q;
        end
      end
    end
  endgenerate

  modadc_setting #(
      .ADDRESS(ADDRESS),
      .BITS   (SUM_BITS)
  ) u_bias (
      .clk_i         (clk_i),
      .load_i        (load_i),
      .load_address_i(load_address_i),
      .load_data_i   (load_data_i),
      .value_o       (node[0])
  );

  assign valid_o  = valid_q[Levels+Summing];
  assign sum_o    = node[Levels*Stride];
  assign oldest_o = history[OLDEST];
endmodule
