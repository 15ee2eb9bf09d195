// A linearly interpolated table with no register at either end, for use inside a loop.
//
// Point i is the function's value at first + i * 2^SHIFT. Arguments beyond the table saturate.
// It takes an argument every clock: subtract and address, read, multiply, and then add.
//
// There are two banks. bank_i chooses the one that an argument reads, and bit 15 of the load
// address the one that is written. A bank must not be written until two clocks after it is read.
// If bank_i is always 0, synthesis removes the second.
//
// Entries from ADDRESS: first, then the SEGMENTS + 1 points, which must be loaded in order.
// Latency: 3 clocks. Model: fixed/linearize.py.
module modadc_table #(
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
    input  wire                     bank_i,
    input  wire [ARGUMENT_BITS-1:0] argument_i,
    output wire                     valid_o,
    output wire [  RESULT_BITS-1:0] result_o
);
  generate
    if (SEGMENTS < 1 || SHIFT < 1) begin : g_bad_size
      modadc_error_a_table_needs_SEGMENTS_and_SHIFT_of_1_or_more u_error ();
    end
  endgenerate

  localparam integer SegmentBits = SEGMENTS > 1 ? $clog2(SEGMENTS) : 1;
  localparam integer TableBits = SegmentBits + SHIFT;
  localparam integer PositionBits = (ARGUMENT_BITS > TableBits ? ARGUMENT_BITS : TableBits) + 2;
  localparam integer LineBits = 2 * RESULT_BITS + 1;
  localparam integer SumBits = RESULT_BITS + SHIFT + 2;
  localparam integer LastSegment = SEGMENTS - 1;

  // A segment is kept as a line: its rise above its start. So one read serves.
  reg signed [RESULT_BITS-1:0] previous_q;
  wire signed [RESULT_BITS-1:0] point = load_data_i[RESULT_BITS-1:0];
  wire signed [RESULT_BITS:0] rise = point - previous_q;
  always @(posedge clk_i) if (load_i) previous_q <= point;

  wire [PositionBits-1:0] firsts[0:1];
  wire [LineBits-1:0] lines[0:1];
  wire [PositionBits-1:0] position =
      {{PositionBits - ARGUMENT_BITS{argument_i[ARGUMENT_BITS-1]}}, argument_i} - firsts[bank_i];

  // There is no time to saturate an address, so the ends of the table are also kept in registers.
  reg [PositionBits-1:0] position_q;
  wire below = position_q[PositionBits-1];
  wire above = position_q[PositionBits-1:SHIFT] >
      {{PositionBits - TableBits{1'b0}}, LastSegment[SegmentBits-1:0]};

  genvar bank;
  generate
    for (bank = 0; bank < 2; bank = bank + 1) begin : g_bank
      localparam integer Address = ADDRESS + 32768 * bank;
      localparam integer SecondPoint = Address + 2;
      localparam integer LastPoint = Address + 1 + SEGMENTS;

      modadc_setting #(
          .ADDRESS(Address),
          .BITS   (PositionBits)
      ) u_first (
          .clk_i         (clk_i),
          .load_i        (load_i),
          .load_address_i(load_address_i),
          .load_data_i   (load_data_i),
          .value_o       (firsts[bank])
      );

      // The address comes late in its clock, too late for memory made of logic.
      (* no_rw_check, ram_style = "block" *)
      reg [LineBits-1:0] segments[0:(1<<SegmentBits)-1];
      reg [LineBits-1:0] read_q, last_q;
      reg [RESULT_BITS-1:0] lowest_q;
      wire [15:0] loading = load_address_i - SecondPoint[15:0];

      always @(posedge clk_i) begin
        if (load_i) begin
          if (loading < SEGMENTS[15:0]) segments[loading[SegmentBits-1:0]] <= {rise, previous_q};
          if (load_address_i == SecondPoint[15:0]) lowest_q <= previous_q;
          if (load_address_i == LastPoint[15:0]) last_q <= {rise, previous_q};
        end
        if (valid_i) read_q <= segments[position[SHIFT+:SegmentBits]];
      end
      assign lines[bank] = below ? {{RESULT_BITS + 1{1'b0}}, lowest_q} : above ? last_q : read_q;
    end
  endgenerate

  reg [2:0] valid_q;
  reg bank_q;
  reg [SHIFT-1:0] fraction_q;
  reg [RESULT_BITS:0] rise_q;
  reg [RESULT_BITS-1:0] start_q, later_start_q;

  wire [SumBits-1:0] product;
  modadc_product #(
      .WIDE_BITS   (RESULT_BITS + 1),
      .NARROW_BITS (SHIFT + 1),
      .PRODUCT_BITS(SumBits)
  ) u_product (
      .clk_i    (clk_i),
      .valid_i  (valid_q[1]),
      .wide_i   (rise_q),
      .narrow_i ({1'b0, fraction_q}),
      .product_o(product)
  );

  always @(posedge clk_i) begin
    {position_q, bank_q} <= {position, bank_i};

    {rise_q, start_q} <= lines[bank_q];
    fraction_q <= above ? {SHIFT{1'b1}} : position_q[SHIFT-1:0];

    later_start_q <= start_q;

    valid_q <= {valid_q[1:0], valid_i};
    if (rst_i) valid_q <= 0;
  end

  wire [SumBits-1:0] sum = product + {2'b0, later_start_q, {SHIFT{1'b0}}};
  wire unused = &sum;
  assign result_o = sum[SHIFT+:RESULT_BITS];
  assign valid_o  = valid_q[2];
endmodule
