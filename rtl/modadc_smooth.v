// The smoother: a symmetric FIR filter of 2k + 1 taps, whose output saturates.
//
// The parallel form takes a sample every clock and has k + 1 multipliers. The compact form has one
// multiplier, and takes a sample every 2k + 5 clocks.
//
// Entries from ADDRESS: bias, then the taps from the end to the centre. Model: fixed/smooth.py.
module modadc_smooth #(
    parameter integer COMPACT        = 0,   // 0 or 1
    parameter integer SMOOTHER       = 22,  // k
    parameter integer SMOOTHER_BITS  = 14,  // of a tap
    parameter integer SMOOTHER_SHIFT = 8,   // bits dropped from the sum
    parameter integer VALUE_BITS     = 11,  // of the input
    parameter integer SIGNAL_BITS    = 16,  // of the output
    parameter integer ADDRESS        = 0    // of the first entry on the load port
) (
    input  wire                   clk_i,
    input  wire                   rst_i,
    input  wire                   load_i,
    input  wire [           15:0] load_address_i,
    input  wire [           63:0] load_data_i,
    input  wire                   valid_i,
    input  wire [ VALUE_BITS-1:0] value_i,
    output reg                    valid_o,
    output reg  [SIGNAL_BITS-1:0] signal_o,
    output reg                    saturated_o
);
  localparam integer Taps = 2 * SMOOTHER + 1;
  localparam integer Needed = SMOOTHER_BITS + VALUE_BITS + $clog2(Taps + 3) - 1;
  localparam integer Kept = SMOOTHER_SHIFT + SIGNAL_BITS;
  localparam integer SumBits = Needed > Kept ? Needed : Kept;

  reg [VALUE_BITS-1:0] held_q;
  wire summed, saturated;
  wire [SumBits-1:0] sum;
  wire [SIGNAL_BITS-1:0] signal;
  wire [VALUE_BITS-1:0] oldest;
  wire unused = &{sum, oldest};

  modadc_fir #(
      .COMPACT         (COMPACT),
      .PATHS           (1),
      .TAPS            (Taps),
      .SYMMETRIC       (1),
      .LENGTH          (Taps),
      .OLDEST          (Taps),
      .WORD_BITS       (VALUE_BITS),
      .VALUE_BITS      (VALUE_BITS),
      .COEFFICIENT_BITS(SMOOTHER_BITS),
      .SUM_BITS        (SumBits),
      .ADDRESS         (ADDRESS)
  ) u_fir (
      .clk_i         (clk_i),
      .rst_i         (rst_i),
      .load_i        (load_i),
      .load_address_i(load_address_i),
      .load_data_i   (load_data_i),
      .valid_i       (valid_i),
      .parents_i     (3'd0),
      .words_i       (COMPACT != 0 ? held_q : value_i),
      .valid_o       (summed),
      .sum_o         (sum),
      .oldest_o      (oldest)
  );

  modadc_saturate #(
      .IN_BITS (SumBits - SMOOTHER_SHIFT),
      .OUT_BITS(SIGNAL_BITS)
  ) u_saturate (
      .value_i    (sum[SumBits-1:SMOOTHER_SHIFT]),
      .value_o    (signal),
      .saturated_o(saturated)
  );

  always @(posedge clk_i) begin
    if (valid_i) held_q <= value_i;
    if (summed) {signal_o, saturated_o} <= {signal, saturated};
    valid_o <= summed && !rst_i;
  end
endmodule
