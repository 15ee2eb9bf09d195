// A linearly interpolated table: count to value, or predicted value to folds.
//
// Point i is the function's value at first + i * 2^SHIFT. Arguments beyond the table saturate.
// It takes an argument every clock.
//
// Entries from ADDRESS: first, then the SEGMENTS + 1 points, which must be loaded in order.
// Latency: 5 clocks. Model: fixed/linearize.py.
module modadc_linearize #(
    parameter integer SEGMENTS      = 12,  // 1 or more
    parameter integer SHIFT         = 6,   // a segment is 2^SHIFT wide; 1 or more
    parameter integer ARGUMENT_BITS = 11,  // of the input, and of `first`
    parameter integer RESULT_BITS   = 14,  // of a point
    parameter integer ADDRESS       = 0    // of the first entry on the load port
) (
    input  wire                     clk_i,
    input  wire                     rst_i,
    input  wire                     load_i,
    input  wire [             15:0] load_address_i,
    input  wire [             63:0] load_data_i,
    input  wire                     valid_i,
    input  wire [ARGUMENT_BITS-1:0] argument_i,
    output wire                     valid_o,
    output reg  [  RESULT_BITS-1:0] result_o
);
  generate
    if (SEGMENTS < 1 || SHIFT < 1) begin : g_bad_size
      modadc_error_a_table_needs_SEGMENTS_and_SHIFT_of_1_or_more u_error ();
    end
  endgenerate

  localparam integer SegmentBits = SEGMENTS > 1 ? $clog2(SEGMENTS) : 1;
  localparam integer TableBits = SegmentBits + SHIFT;
  localparam integer PositionBits = (ARGUMENT_BITS > TableBits ? ARGUMENT_BITS : TableBits) + 2;
  localparam integer LastSegment = SEGMENTS - 1;
  localparam integer SecondPoint = ADDRESS + 2;

  wire [PositionBits-1:0] first;
  modadc_setting #(
      .ADDRESS(ADDRESS),
      .BITS   (PositionBits)
  ) u_first (
      .clk_i         (clk_i),
      .load_i        (load_i),
      .load_address_i(load_address_i),
      .load_data_i   (load_data_i),
      .value_o       (first)
  );

  // A segment is kept as its rise and its start, so one read serves. None is read while loading.
  (* no_rw_check *)
  reg [2*RESULT_BITS:0] segments[0:(1<<SegmentBits)-1];
  reg signed [RESULT_BITS-1:0] previous_q;
  wire signed [RESULT_BITS-1:0] point = load_data_i[RESULT_BITS-1:0];
  wire signed [RESULT_BITS:0] rise = point - previous_q;
  wire [15:0] loading = load_address_i - SecondPoint[15:0];

  always @(posedge clk_i) begin
    if (load_i) begin
      previous_q <= point;
      if (loading < SEGMENTS[15:0]) segments[loading[SegmentBits-1:0]] <= {rise, previous_q};
    end
  end

  reg [4:0] valid_q;
  reg [PositionBits-1:0] position_q;
  reg [SegmentBits-1:0] segment_q;
  reg [SHIFT-1:0] fraction_q, later_fraction_q;
  reg signed [RESULT_BITS:0] rise_q;
  reg [RESULT_BITS-1:0] start_q, later_start_q;
  reg signed [RESULT_BITS+SHIFT:0] product_q;

  wire below = position_q[PositionBits-1];
  wire above = position_q[PositionBits-1:SHIFT] >
      {{PositionBits - TableBits{1'b0}}, LastSegment[SegmentBits-1:0]};
  wire unused = &product_q;

  always @(posedge clk_i) begin
    position_q <= {{PositionBits - ARGUMENT_BITS{argument_i[ARGUMENT_BITS-1]}}, argument_i} - first;

    if (below) {segment_q, fraction_q} <= 0;
    else if (above) {segment_q, fraction_q} <= {LastSegment[SegmentBits-1:0], {SHIFT{1'b1}}};
    else {segment_q, fraction_q} <= position_q[TableBits-1:0];

    {rise_q, start_q} <= segments[segment_q];
    later_fraction_q <= fraction_q;

    product_q <= rise_q * $signed({1'b0, later_fraction_q});
    later_start_q <= start_q;

    result_o <= later_start_q + product_q[SHIFT+:RESULT_BITS];

    valid_q <= {valid_q[3:0], valid_i};
    if (rst_i) valid_q <= 0;
  end

  assign valid_o = valid_q[4];
endmodule
