// The sums of modadc_fir_parallel, with the histories in memory and one multiplier for each path.
//
// Each sample takes one pass through the memory. The pass reads a row, hands its words from parents
// to children, writes it back one place older, and adds it to the sums. words_i and parents_i must
// stay as they are until the first sum comes out, and valid_i must not come again before the last.
//
// Entries from ADDRESS: bias, c[1], c[2], ...
// Latency to the first sum: LENGTH + 4 clocks.
module modadc_fir_serial #(
    parameter integer PATHS            = 4,   // histories
    parameter integer TAPS             = 25,  // odd if SYMMETRIC
    parameter integer SYMMETRIC        = 0,   // 0 or 1; 1 only with one path and LENGTH = TAPS
    parameter integer LENGTH           = 32,  // words in a history; TAPS or more
    parameter integer OLDEST           = 32,  // the word that oldest_o shows; 1 is the newest
    parameter integer WORD_BITS        = 11,  // of a word
    parameter integer VALUE_BITS       = 11,  // of its signed value
    parameter integer COEFFICIENT_BITS = 17,  // signed
    parameter integer SUM_BITS         = 33,  // enough that no sum wraps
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
    output reg  [PATHS*WORD_BITS-1:0] oldest_o
);
  localparam integer RowBits = PATHS * WORD_BITS;
  localparam integer Bits = LENGTH > 1 ? $clog2(LENGTH) : 1;
  localparam integer Loaded = SYMMETRIC != 0 ? (TAPS + 1) / 2 : TAPS;
  localparam integer FirstAddress = ADDRESS + 1;
  localparam integer LastRow = LENGTH - 1;
  localparam integer LastTap = TAPS - 1;
  localparam integer OldestRow = OLDEST - 1;

  // Neither memory is read where it is being written, except when the result is not used.
  (* no_rw_check *)
  reg [RowBits-1:0] history[0:(1<<Bits)-1];
  (* no_rw_check *)
  reg [COEFFICIENT_BITS-1:0] coefficients[0:(1<<Bits)-1];

  // A row's four clocks: read, inherit, multiply and write, add. Row 0 is the newest.
  reg [Bits-1:0] reading_q, inheriting_q, writing_q;
  reg [3:0] active_q;
  reg [RowBits-1:0] read_q, row_q;
  reg signed [COEFFICIENT_BITS-1:0] coefficient_q;
  reg adding_q, fresh_q;
  reg [PATHS-1:0] leaving_q;  // a one for each sum that has yet to come out

  wire [15:0] entry = load_address_i - FirstAddress[15:0];
  wire mirrored = SYMMETRIC != 0 && {1'b0, inheriting_q} >= Loaded[Bits:0];
  wire [Bits-1:0] tap = mirrored ? LastTap[Bits-1:0] - inheriting_q : inheriting_q;
  wire [Bits-1:0] newer = reading_q - 1'b1;
  wire finishing = active_q[3] && !active_q[2];

  wire [RowBits-1:0] inherited;
  modadc_inherit #(
      .PATHS(PATHS),
      .BITS (WORD_BITS)
  ) u_inherit (
      .parents_i(parents_i),
      .words_i  (read_q),
      .words_o  (inherited)
  );

  always @(posedge clk_i) begin
    if (load_i && entry < Loaded[15:0]) begin
      coefficients[entry[Bits-1:0]] <= load_data_i[COEFFICIENT_BITS-1:0];
    end

    reading_q    <= active_q[0] ? reading_q + 1'b1 : 0;
    inheriting_q <= reading_q;
    writing_q    <= inheriting_q;
    active_q     <= {active_q[2:0], valid_i || active_q[0] && reading_q != LastRow[Bits-1:0]};

    if (active_q[0]) read_q <= history[newer];
    if (active_q[1]) begin
      // The first pass after a reset finds the memory at rest, whatever it holds.
      row_q         <= inheriting_q == 0 ? words_i : fresh_q ? 0 : inherited;
      coefficient_q <= coefficients[tap];
    end
    if (active_q[2]) begin
      history[writing_q] <= row_q;
      if (writing_q == OldestRow[Bits-1:0]) oldest_o <= row_q;
    end
    adding_q  <= active_q[2] && {1'b0, writing_q} < TAPS[Bits:0];

    leaving_q <= finishing ? {PATHS{1'b1}} : leaving_q >> 1;
    if (finishing) fresh_q <= 1'b0;

    if (rst_i) begin
      {active_q, adding_q, leaving_q} <= 0;
      fresh_q <= 1'b1;
    end
  end

  // The sums leave by shifting down, and the bias shifts in behind them for the next pass.
  wire [SUM_BITS-1:0] sums[0:PATHS];
  modadc_setting #(
      .ADDRESS(ADDRESS),
      .BITS   (SUM_BITS)
  ) u_bias (
      .clk_i         (clk_i),
      .load_i        (load_i),
      .load_address_i(load_address_i),
      .load_data_i   (load_data_i),
      .value_o       (sums[PATHS])
  );

  genvar path;
  generate
    for (path = 0; path < PATHS; path = path + 1) begin : g_path
      wire signed [VALUE_BITS-1:0] value = row_q[path*WORD_BITS+:VALUE_BITS];
      reg signed [SUM_BITS-1:0] product_q, sum_q;
      always @(posedge clk_i) begin
        product_q <= coefficient_q * value;
        if (rst_i) sum_q <= sums[PATHS];
        else if (valid_o) sum_q <= sums[path+1];
        else if (adding_q) sum_q <= sum_q + product_q;
      end
      assign sums[path] = sum_q;
    end
  endgenerate

  assign valid_o = leaving_q[0];
  assign sum_o   = sums[0];
endmodule
