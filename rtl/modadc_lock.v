// The lock detector. locked_o falls on the sample that trips a test, and stays down until a reset.
//
// A lost decoder has large residuals, so one test is a cumulative sum of their squares, less an
// allowance. A false lock on a sequence of period 6 has small ones, but they hold a tone at the
// band's edge, so the other test is a resonator there. An overflow loses lock too.
// A sample with relock_i is not tested, and acts as a reset.
//
// Entries from ADDRESS: allowance, limit, tone limit.
// Latency: 4 clocks. Model: fixed/lock.py.
module modadc_lock #(
    parameter integer RESIDUAL_BITS = 8,   // signed
    parameter integer COST_BITS     = 11,  // of a cost and of the allowance; unsigned
    parameter integer LIMIT_BITS    = 14,  // of the limit; COST_BITS or more
    parameter integer TONE_BITS     = 11,  // of the tone limit; RESIDUAL_BITS or more
    parameter integer DETUNE_SHIFT  = 4,   // moves the resonance off a sixth of the sample rate
    parameter integer LEAK_SHIFT    = 5,   // sets the resonator's decay
    parameter integer ADDRESS       = 0    // of the first entry on the load port
) (
    input  wire                     clk_i,
    input  wire                     rst_i,
    input  wire                     load_i,
    input  wire [             15:0] load_address_i,
    input  wire [             63:0] load_data_i,
    input  wire                     valid_i,
    input  wire [RESIDUAL_BITS-1:0] residual_i,
    input  wire [    COST_BITS-1:0] cost_i,
    input  wire                     overflow_i,
    input  wire                     relock_i,
    output wire                     valid_o,
    output reg                      locked_o
);
  // Wide enough for the sample that first passes a limit. What wraps after that changes nothing.
  localparam integer ExcessBits = LIMIT_BITS + 2;
  localparam integer ResonatorBits = TONE_BITS + 3;

  wire [COST_BITS-1:0] allowance;
  wire [LIMIT_BITS-1:0] limit;
  wire [TONE_BITS-1:0] tone_limit;

  modadc_setting #(
      .ADDRESS(ADDRESS),
      .BITS   (COST_BITS)
  ) u_allowance (
      .clk_i         (clk_i),
      .load_i        (load_i),
      .load_address_i(load_address_i),
      .load_data_i   (load_data_i),
      .value_o       (allowance)
  );
  modadc_setting #(
      .ADDRESS(ADDRESS + 1),
      .BITS   (LIMIT_BITS)
  ) u_limit (
      .clk_i         (clk_i),
      .load_i        (load_i),
      .load_address_i(load_address_i),
      .load_data_i   (load_data_i),
      .value_o       (limit)
  );
  modadc_setting #(
      .ADDRESS(ADDRESS + 2),
      .BITS   (TONE_BITS)
  ) u_tone_limit (
      .clk_i         (clk_i),
      .load_i        (load_i),
      .load_address_i(load_address_i),
      .load_data_i   (load_data_i),
      .value_o       (tone_limit)
  );

  reg [3:0] valid_q;
  reg [2:0] overflow_q, relock_q, tripped_q;
  reg signed [COST_BITS:0] surplus_q;
  reg [ExcessBits-1:0] excess_q;
  reg signed [ResonatorBits-1:0] residual_q, tone_q, earlier_q;

  wire [ExcessBits-1:0] excess =
      excess_q + {{ExcessBits - COST_BITS - 1{surplus_q[COST_BITS]}}, surplus_q};
  wire signed [ResonatorBits-1:0] tone_rail = {3'b0, tone_limit};

  always @(posedge clk_i) begin
    if (valid_i) begin
      surplus_q  <= {1'b0, cost_i} - {1'b0, allowance};
      residual_q <= {{ResonatorBits - RESIDUAL_BITS{residual_i[RESIDUAL_BITS-1]}}, residual_i};
    end
    overflow_q <= {overflow_q[1:0], overflow_i};
    relock_q   <= {relock_q[1:0], relock_i};

    if (valid_q[0]) begin
      excess_q  <= excess[ExcessBits-1] ? 0 : excess;
      tone_q    <= residual_q + earlier_q + tone_q - (tone_q >>> DETUNE_SHIFT);
      // The earlier tone is kept with its weight already applied.
      earlier_q <= (tone_q >>> LEAK_SHIFT) - tone_q;
      if (relock_q[0]) {excess_q, tone_q, earlier_q} <= 0;
    end

    tripped_q <= {excess_q > {2'b0, limit}, tone_q > tone_rail, tone_q < -tone_rail};
    if (valid_q[2] && (tripped_q != 0 || overflow_q[2])) locked_o <= 1'b0;
    if (valid_q[2] && relock_q[2]) locked_o <= 1'b1;

    valid_q <= {valid_q[2:0], valid_i};
    if (rst_i) begin
      {valid_q, excess_q, tone_q, earlier_q} <= 0;
      locked_o <= 1'b1;
    end
  end

  assign valid_o = valid_q[3];
endmodule
