// modadc_spacetime on the buses of modadc_top: AXI4-Stream out, AXI4-Lite for control.
//
//   code_i -> spacetime -> hold -> fifo -> m_axis
//
// A loss of lock is seen late, so row n waits for vector n + HOLD, and is locked only if the decoder
// still is. A code beyond the modulus is read as 0, and loses lock. Only a restart regains it.
//
// Latency: HOLD samples and 6 clocks. Model: spacetime/core.py.
module modadc_spacetime_top #(
    parameter integer HOLD             = 64,  // samples that a row waits; 0 or more
    parameter integer FIFO_DEPTH       = 16,  // of the output stream; a power of two
    parameter integer FIELD_BITS       = 32,  // of each channel in m_axis_tdata: 32 or 64
    parameter         COEFFICIENT_FILE = "",  // 64-bit entries; with none, the host must commit
    parameter integer CHANNELS         = 2,   // K, from 2 to 4
    parameter integer MODULUS          = 64,  // M, from 2 to 65536
    parameter integer TAPS             = 4,   // p, from 1 to 512
    parameter integer COUNT_BITS       = 12,  // of a count, signed; more than a code has
    parameter integer FRACTION_BITS    = 14,  // of C and the biases; more than a code has
    parameter integer COEFFICIENT_BITS = 12,  // of C, signed; a bias has COUNT_BITS more
    parameter integer MATRIX_BITS      = 4    // of A and its inverse, signed
) (
    input wire                                clk_i,
    input wire                                rst_i,
    input wire                                sample_i,  // takes the next three
    input wire [CHANNELS*$clog2(MODULUS)-1:0] code_i,    // channel 0 lowest
    input wire                                known_i,   // take count_i, and ignore code_i
    input wire [     CHANNELS*COUNT_BITS-1:0] count_i,

    output wire [CHANNELS*FIELD_BITS-1:0] m_axis_tdata,  // the counts, channel 0 lowest
    output wire [                    4:0] m_axis_tuser,  // locked, overflow, illegal, 0, gap
    output wire                           m_axis_tvalid,
    input  wire                           m_axis_tready,

    input  wire [16:0] s_axil_awaddr,
    input  wire        s_axil_awvalid,
    output wire        s_axil_awready,
    input  wire [31:0] s_axil_wdata,
    input  wire [ 3:0] s_axil_wstrb,
    input  wire        s_axil_wvalid,
    output wire        s_axil_wready,
    output wire [ 1:0] s_axil_bresp,
    output wire        s_axil_bvalid,
    input  wire        s_axil_bready,
    input  wire [16:0] s_axil_araddr,
    input  wire        s_axil_arvalid,
    output wire        s_axil_arready,
    output wire [31:0] s_axil_rdata,
    output wire [ 1:0] s_axil_rresp,
    output wire        s_axil_rvalid,
    input  wire        s_axil_rready
);
  localparam integer CodeBits = $clog2(MODULUS);
  localparam integer RowBits = CHANNELS * COUNT_BITS;
  localparam integer BiasAddress = 2 * CHANNELS * CHANNELS;
  localparam integer PredictorAddress = BiasAddress + CHANNELS;
  localparam integer Entries = PredictorAddress + TAPS * CHANNELS * CHANNELS;

  generate
    if (HOLD < 0) begin : g_bad_hold
      modadc_error_HOLD_must_be_0_or_more u_error ();
    end
    if (FIELD_BITS != 32 && FIELD_BITS != 64 || COUNT_BITS > FIELD_BITS) begin : g_bad_field
      modadc_error_FIELD_BITS_must_be_32_or_64_and_hold_a_count u_error ();
    end
  endgenerate

  wire load, stop, decoded, overflow, tracking, held, dropped, first, after_drop;
  wire [15:0] load_address;
  wire [63:0] load_data;
  wire [CHANNELS-1:0] beyond;
  wire [CHANNELS*CodeBits-1:0] codes;
  wire [RowBits-1:0] counts, held_counts, out_counts;

  genvar k;
  generate
    for (k = 0; k < CHANNELS; k = k + 1) begin : g_channel
      wire [CodeBits-1:0] code = code_i[k*CodeBits+:CodeBits];
      assign beyond[k] = {1'b0, code} >= MODULUS[CodeBits:0];
      assign codes[k*CodeBits+:CodeBits] = beyond[k] ? 0 : code;

      wire [COUNT_BITS-1:0] count = out_counts[k*COUNT_BITS+:COUNT_BITS];
      assign m_axis_tdata[k*FIELD_BITS+:FIELD_BITS] = {
        {FIELD_BITS - COUNT_BITS + 1{count[COUNT_BITS-1]}}, count[COUNT_BITS-2:0]
      };
    end
  endgenerate

  reg [CHANNELS*CodeBits-1:0] codes_q;
  reg [RowBits-1:0] known_counts_q;
  reg sampled_q, known_q, spoilt_q, first_q;
  reg [1:0] illegal_q, in_lock_q;  // each a clock older than the last

  modadc_spacetime #(
      .CHANNELS        (CHANNELS),
      .MODULUS         (MODULUS),
      .TAPS            (TAPS),
      .COUNT_BITS      (COUNT_BITS),
      .FRACTION_BITS   (FRACTION_BITS),
      .COEFFICIENT_BITS(COEFFICIENT_BITS),
      .MATRIX_BITS     (MATRIX_BITS)
  ) u_spacetime (
      .clk_i         (clk_i),
      .rst_i         (stop),
      .load_i        (load),
      .load_address_i(load_address),
      .load_data_i   (load_data),
      .valid_i       (sampled_q),
      .code_i        (codes_q),
      .known_i       (known_q),
      .count_i       (known_counts_q),
      .valid_o       (decoded),
      .count_o       (counts),
      .overflow_o    (overflow),
      .locked_o      (tracking)
  );

  // The hold starts full of zeros, so a row carries a one.
  wire is_row, held_illegal, held_overflow;
  modadc_delay #(
      .SAMPLES(HOLD),
      .BITS   (3 + RowBits)
  ) u_hold (
      .clk_i  (clk_i),
      .rst_i  (stop),
      .valid_i(decoded),
      .data_i ({1'b1, illegal_q[1], overflow, counts}),
      .valid_o(held),
      .data_o ({is_row, held_illegal, held_overflow, held_counts})
  );

  wire row = held && is_row && !stop;
  modadc_fifo #(
      .BITS (4 + RowBits),
      .DEPTH(FIFO_DEPTH)
  ) u_fifo (
      .clk_i    (clk_i),
      .rst_i    (rst_i),
      .valid_i  (row),
      .data_i   ({first_q, held_illegal, held_overflow, in_lock_q[1], held_counts}),
      .dropped_o(dropped),
      .valid_o  (m_axis_tvalid),
      .ready_i  (m_axis_tready),
      .data_o   ({first, m_axis_tuser[2:0], out_counts}),
      .gap_o    (after_drop)
  );
  assign m_axis_tuser[4:3] = {first || after_drop, 1'b0};

  // A signed number has n bits if this has n - 1.
  wire [63:0] size = load_data ^ {64{load_data[63]}};
  wire in_lock = tracking && !spoilt_q && !stop;
  reg fits_q;

  always @(posedge clk_i) begin
    {codes_q, known_q, known_counts_q} <= {codes, known_i, count_i};
    sampled_q <= sample_i && !rst_i;
    illegal_q <= {illegal_q[0], sample_i && !rst_i && !known_i && beyond != 0};
    if (illegal_q[0]) spoilt_q <= 1'b1;
    if (stop) spoilt_q <= 1'b0;
    in_lock_q <= {in_lock_q[0], in_lock};
    first_q   <= stop || first_q && !row;

    if (load_address < BiasAddress[15:0]) fits_q <= size >> (MATRIX_BITS - 1) == 0;
    else if (load_address >= PredictorAddress[15:0]) fits_q <= size >> (COEFFICIENT_BITS - 1) == 0;
    else fits_q <= size >> (COUNT_BITS + COEFFICIENT_BITS - 1) == 0;
  end

  wire lock_lost = in_lock_q[0] && !in_lock && !stop;
  wire [2:0] unused_control;

  modadc_registers #(
      .ENTRIES   (Entries),
      .ENTRY_BITS(64),
      .RAMP      (0),
      .FILE      (COEFFICIENT_FILE)
  ) u_registers (
      .clk_i         (clk_i),
      .rst_i         (rst_i),
      .s_axil_awaddr (s_axil_awaddr),
      .s_axil_awvalid(s_axil_awvalid),
      .s_axil_awready(s_axil_awready),
      .s_axil_wdata  (s_axil_wdata),
      .s_axil_wstrb  (s_axil_wstrb),
      .s_axil_wvalid (s_axil_wvalid),
      .s_axil_wready (s_axil_wready),
      .s_axil_bresp  (s_axil_bresp),
      .s_axil_bvalid (s_axil_bvalid),
      .s_axil_bready (s_axil_bready),
      .s_axil_araddr (s_axil_araddr),
      .s_axil_arvalid(s_axil_arvalid),
      .s_axil_arready(s_axil_arready),
      .s_axil_rdata  (s_axil_rdata),
      .s_axil_rresp  (s_axil_rresp),
      .s_axil_rvalid (s_axil_rvalid),
      .s_axil_rready (s_axil_rready),
      .events_i      ({lock_lost, dropped, illegal_q[0], row && held_overflow, row}),
      .overrun_i     (1'b0),
      .locked_i      (in_lock_q[0]),
      .ramping_i     (1'b0),
      .dead_i        (1'b0),
      .ramp_o        (unused_control[0]),
      .wide_o        (unused_control[1]),
      .restart_o     (stop),
      .bank_o        (unused_control[2]),
      .load_o        (load),
      .load_address_o(load_address),
      .load_data_o   (load_data),
      .fits_i        (fits_q)
  );
endmodule
