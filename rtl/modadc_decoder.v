// The decoder of any kind of converter: state words in, AXI4-Stream out, AXI4-Lite for control.
//
//   ring_i -> readout -> chain -> fifo -> m_axis
//   gain_o <- startup <- lock, or with a live start:  acquire_o <- chain
//
// `modadc export` writes the parameters and coefficients of a design. docs/datasheet.md has the
// ports, timing, number formats and registers.
module modadc_decoder #(
    parameter integer RING             = 1,   // 1 takes a ring's state words, 0 takes codes
    parameter integer COUNTER_BITS     = 0,   // C, from 0 to 12: MODULUS is 2N * 2^C
    parameter integer ACQUIRE_BITS     = 0,   // K: 0, or FOLD_BITS for a live start
    parameter integer PAIR             = 0,   // 1 takes two rings, driven by a + bx and a - bx
    parameter integer DROOP            = 0,   // 1 for a lineariser with no sample-and-hold
    parameter integer WIDE             = 0,   // CONTROL.WIDE after a reset
    parameter integer SYNC_DEPTH       = 2,   // registers in the synchroniser; 2 or more
    parameter integer RAMP             = 1,   // CONTROL.RAMP after a reset
    parameter integer RAMP_SHIFT       = 6,   // the ramp takes 3 * 2^this samples
    parameter integer FIFO_DEPTH       = 16,  // of the output stream; a power of two
    parameter integer FIELD_BITS       = 32,  // of each field of m_axis_tdata: 32 or 64
    parameter integer ENTRY_BITS       = 32,  // kept of each coefficient: 32 or 64
    parameter         COEFFICIENT_FILE = "",  // for $readmemh; with none, the host must commit
    parameter integer COMPACT          = 0,   // 1 shares multipliers, at more clocks a sample
    parameter integer MODULUS          = 34,  // M, from 2 to 65536
    parameter integer PATHS            = 1,   // from 1 to 8
    parameter integer DELAY            = 0,   // samples until a count is decided; 0 for one path
    parameter integer TAPS             = 25,  // p, from 1 to 512
    parameter integer PREDICTOR_BITS   = 17,  // of a predictor coefficient
    parameter integer FOLD_BITS        = 5,   // of a fold
    parameter integer FOLD_FRACTION    = 16,  // fractional bits of a prediction, which is in folds
    parameter integer RESIDUAL_BITS    = 8,   // leading bits of the prediction error that are kept
    parameter integer COST_SHIFT       = 4,   // bits dropped from a squared residual
    parameter integer METRIC_BITS      = 14,  // holds the prune cost plus the cost of a whole fold
    parameter integer LINEARIZE        = 0,   // 0 or 1; the next seven matter only with 1
    parameter integer VALUE_BITS       = 14,  // of a point of the inverse table
    parameter integer INVERSE_SEGMENTS = 12,  // count to value
    parameter integer INVERSE_SHIFT    = 6,   // its segments are 2^this wide
    parameter integer PREDICTOR_SHIFT  = 12,  // bits dropped from the predictor's sum
    parameter integer FORWARD_BITS     = 20,  // of a point of the forward table
    parameter integer FORWARD_SEGMENTS = 12,  // predicted value to folds
    parameter integer FORWARD_SHIFT    = 9,   // its segments are 2^this wide
    parameter integer LIMIT_BITS       = 14,  // of the lock detector's limit
    parameter integer TONE_BITS        = 11,  // of its tone limit
    parameter integer DETUNE_SHIFT     = 4,   // of its resonator
    parameter integer LEAK_SHIFT       = 5,   // of its resonator
    parameter integer HOLD             = 64,  // samples that a count waits for the lock detector
    parameter integer SMOOTHER         = 22,  // k, from 0 to 512: the smoother has 2k + 1 taps
    parameter integer SMOOTHER_BITS    = 14,  // of a smoother tap
    parameter integer SMOOTHER_SHIFT   = 8,   // bits dropped from the smoother's sum
    parameter integer SIGNAL_BITS      = 16,  // of the output signal
    parameter integer HARDWIRED        = 0,   // 1 has no entries, for `export --hardwired` only
    parameter integer EVENT_BITS       = 32,  // of each counter of events, from 0 to 32
    parameter integer WIDE_COUNTER     = 0    // 1 if no count wraps: see modadc_whole
) (
    input  wire clk_i,
    input  wire rst_i,
    input  wire sample_i,  // high for one clock at each sampling instant
    // From bit 0: the stages, the count of turns and its copy. Then those of a pair's second ring.
    // Or else a code.
    input  wire [(RING == 0 ? $clog2(MODULUS) : (1 + PAIR) *
        ((MODULUS >> (COUNTER_BITS + 1)) + 2 * (COUNTER_BITS + ACQUIRE_BITS)))-1:0] ring_i,
    output wire [3*RAMP_SHIFT:0] gain_o,
    output wire acquire_o,  // run the upper ACQUIRE_BITS of the counter

    output wire [(2+PAIR)*FIELD_BITS-1:0] m_axis_tdata,  // the signal, and above it each count
    // From bit 0: locked, overflow, illegal, ramping, gap; and with a live start, wide.
    output wire [(ACQUIRE_BITS != 0 ? 5 : 4):0] m_axis_tuser,
    output wire                    m_axis_tvalid,
    input  wire                    m_axis_tready,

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
  localparam integer Rings = 1 + PAIR;
  localparam integer CodeBits = $clog2(MODULUS);
  localparam integer CountBits = CodeBits + FOLD_BITS;
  localparam integer Live = ACQUIRE_BITS != 0 ? 1 : 0;
  localparam integer FirstTable = 8 + SMOOTHER + TAPS;
  localparam integer Tables = LINEARIZE * (INVERSE_SEGMENTS + FORWARD_SEGMENTS + 4);
  localparam integer Entries = FirstTable + Tables + 3 * Live;

  generate
    if (RING < 0 || RING > 1 || RAMP < 0 || RAMP > 1) begin : g_bad_switch
      modadc_error_RING_and_RAMP_must_be_0_or_1 u_error ();
    end
    if (COUNTER_BITS < 0 || COUNTER_BITS > 12 * RING) begin : g_bad_counter
      modadc_error_COUNTER_BITS_must_be_from_0_to_12_and_needs_a_ring u_error ();
    end
    if (RING != 0 && MODULUS % (2 << COUNTER_BITS) != 0) begin : g_bad_ring
      modadc_error_MODULUS_of_a_ring_must_be_2N_times_2_to_the_COUNTER_BITS u_error ();
    end
    if (Live != 0 && (RING == 0 || ACQUIRE_BITS != FOLD_BITS)) begin : g_bad_acquire
      modadc_error_ACQUIRE_BITS_must_equal_FOLD_BITS_and_needs_a_ring u_error ();
    end
    if (PAIR != 0 && RING == 0) begin : g_bad_pair
      modadc_error_PAIR_needs_rings u_error ();
    end
    if (Live != 0 && SYNC_DEPTH > 4) begin : g_bad_wake
      modadc_error_SYNC_DEPTH_must_be_at_most_4_for_the_counter_to_wake_in_time u_error ();
    end
    if (FIELD_BITS != 32 && FIELD_BITS != 64) begin : g_bad_field
      modadc_error_FIELD_BITS_must_be_32_or_64 u_error ();
    end
    if (CountBits > FIELD_BITS || SIGNAL_BITS > FIELD_BITS) begin : g_bad_fit
      modadc_error_FIELD_BITS_must_hold_the_count_and_the_signal u_error ();
    end
  endgenerate

  wire coded, restart;
  wire [Rings-1:0] illegal, illegal_sample, failing, failed;
  wire [Rings*CodeBits-1:0] code;
  wire [Rings*FOLD_BITS-1:0] upper;

  genvar ring;
  generate
    if (RING != 0) begin : g_ring
      localparam integer Stages = MODULUS >> (COUNTER_BITS + 1);
      localparam integer WordBits = Stages + 2 * (COUNTER_BITS + ACQUIRE_BITS);
      localparam integer UpperBits = Live != 0 ? ACQUIRE_BITS : 1;
      wire [Rings-1:0] read;
      assign coded = &read;

      for (ring = 0; ring < Rings; ring = ring + 1) begin : g_each
        wire [UpperBits-1:0] read_upper;
        assign upper[ring*FOLD_BITS+:FOLD_BITS] = {{FOLD_BITS - UpperBits{1'b0}}, read_upper};

        modadc_readout #(
            .STAGES      (Stages),
            .COUNTER_BITS(COUNTER_BITS),
            .ACQUIRE_BITS(ACQUIRE_BITS),
            .SYNC_DEPTH  (SYNC_DEPTH)
        ) u_readout (
            .clk_i         (clk_i),
            .rst_i         (rst_i),
            .sample_i      (sample_i),
            .ring_i        (ring_i[ring*WordBits+:WordBits]),
            .valid_o       (read[ring]),
            .code_o        (code[ring*CodeBits+:CodeBits]),
            .upper_o       (read_upper),
            .illegal_o     (illegal[ring]),
            .illegal_word_o(illegal_sample[ring])
        );

        // The start-up controller's own restarts must not make a dead ring look alive.
        modadc_vitals #(
            .CODE_BITS(CodeBits)
        ) u_vitals (
            .clk_i    (clk_i),
            .rst_i    (restart),
            .valid_i  (coded),
            .code_i   (code[ring*CodeBits+:CodeBits]),
            .illegal_i(illegal[ring]),
            .failing_o(failing[ring]),
            .failed_o (failed[ring])
        );
      end
    end else begin : g_codes
      wire [CodeBits-1:0] given;
      wire unknown;
      modadc_known #(
          .BITS(CodeBits)
      ) u_known (
          .word_i   (ring_i),
          .word_o   (given),
          .unknown_o(unknown)
      );

      // A code beyond the modulus is flagged, and passed on as zero.
      wire beyond = unknown || {1'b0, given} >= MODULUS[CodeBits:0];
      reg [CodeBits-1:0] code_q;
      reg coded_q, illegal_q;
      always @(posedge clk_i) begin
        code_q    <= beyond ? 0 : given;
        illegal_q <= beyond;
        coded_q   <= sample_i && !rst_i;
      end
      assign {coded, illegal, code} = {coded_q, illegal_q, code_q};
      assign illegal_sample = coded && illegal;
      assign {upper, failing, failed} = 0;
    end
  endgenerate

  wire load, bank, ramp, keep_wide, stop, slew, ramping, in_lock, overrun, dropped;
  wire [15:0] load_address;
  wire [63:0] load_data;
  wire chain_valid, locked, overflow, wide;
  wire [1:0] marks;
  wire [Rings*CountBits-1:0] count;
  wire [SIGNAL_BITS-1:0] signal;

  modadc_startup #(
      .RAMP_SHIFT(RAMP_SHIFT),
      .WALK      (Rings * (MODULUS / 2) + PAIR + TAPS + SYNC_DEPTH + 6)
  ) u_startup (
      .clk_i    (clk_i),
      .rst_i    (rst_i),
      .ramp_i   (ramp),
      .restart_i(restart),
      .sample_i (sample_i),
      .locked_i (in_lock),
      .stop_o   (stop),
      .slew_o   (slew),
      .ramping_o(ramping),
      .gain_o   (gain_o)
  );

  modadc_chain #(
      .COMPACT         (COMPACT),
      .LIVE            (Live),
      .PAIR            (PAIR),
      .DROOP           (DROOP),
      .WIDE_COUNTER    (WIDE_COUNTER),
      .MODULUS         (MODULUS),
      .PATHS           (PATHS),
      .DELAY           (DELAY),
      .TAPS            (TAPS),
      .PREDICTOR_BITS  (PREDICTOR_BITS),
      .FOLD_BITS       (FOLD_BITS),
      .FOLD_FRACTION   (FOLD_FRACTION),
      .RESIDUAL_BITS   (RESIDUAL_BITS),
      .COST_SHIFT      (COST_SHIFT),
      .METRIC_BITS     (METRIC_BITS),
      .LINEARIZE       (LINEARIZE),
      .VALUE_BITS      (VALUE_BITS),
      .INVERSE_SEGMENTS(INVERSE_SEGMENTS),
      .INVERSE_SHIFT   (INVERSE_SHIFT),
      .PREDICTOR_SHIFT (PREDICTOR_SHIFT),
      .FORWARD_BITS    (FORWARD_BITS),
      .FORWARD_SEGMENTS(FORWARD_SEGMENTS),
      .FORWARD_SHIFT   (FORWARD_SHIFT),
      .LIMIT_BITS      (LIMIT_BITS),
      .TONE_BITS       (TONE_BITS),
      .DETUNE_SHIFT    (DETUNE_SHIFT),
      .LEAK_SHIFT      (LEAK_SHIFT),
      .HOLD            (HOLD),
      .SMOOTHER        (SMOOTHER),
      .SMOOTHER_BITS   (SMOOTHER_BITS),
      .SMOOTHER_SHIFT  (SMOOTHER_SHIFT),
      .SIGNAL_BITS     (SIGNAL_BITS)
  ) u_chain (
      .clk_i         (clk_i),
      .rst_i         (stop),
      .load_i        (load),
      .load_address_i(load_address),
      .load_data_i   (load_data),
      .valid_i       (coded),
      .code_i        (code),
      .upper_i       (upper),
      .keep_wide_i   (keep_wide),
      .acquire_o     (acquire_o),
      .slew_i        (slew),
      .failing_i     (|failing),
      .bank_i        (bank),
      .marks_i       ({ramping, |illegal}),
      .valid_o       (chain_valid),
      .count_o       (count),
      .signal_o      (signal),
      .locked_o      (locked),
      .overflow_o    (overflow),
      .marks_o       (marks),
      .wide_o        (wide),
      .in_lock_o     (in_lock),
      .overrun_o     (overrun)
  );

  // Rows are missing before the first of a run, as they are after a drop.
  wire row = chain_valid && !stop;
  reg first_q, was_locked_q, was_overrun_q;
  always @(posedge clk_i) begin
    first_q       <= stop || first_q && !row;
    was_locked_q  <= in_lock && !stop;
    was_overrun_q <= overrun;
  end

  wire first, after_drop, out_wide;
  wire [Rings*CountBits-1:0] out_count;
  wire [SIGNAL_BITS-1:0] out_signal;
  modadc_fifo #(
      .BITS (6 + Rings * CountBits + SIGNAL_BITS),
      .DEPTH(FIFO_DEPTH)
  ) u_fifo (
      .clk_i    (clk_i),
      .rst_i    (rst_i),
      .valid_i  (row),
      .data_i   ({wide, first_q, marks, overflow, locked, count, signal}),
      .dropped_o(dropped),
      .valid_o  (m_axis_tvalid),
      .ready_i  (m_axis_tready),
      .data_o   ({out_wide, first, m_axis_tuser[3:0], out_count, out_signal}),
      .gap_o    (after_drop)
  );

  wire [1:0] top_flags = {out_wide, first || after_drop};
  wire unused = &top_flags;
  assign m_axis_tuser[4+Live:4] = top_flags[Live:0];
  assign m_axis_tdata[0+:FIELD_BITS] = {
    {FIELD_BITS - SIGNAL_BITS + 1{out_signal[SIGNAL_BITS-1]}}, out_signal[SIGNAL_BITS-2:0]
  };
  generate
    for (ring = 0; ring < Rings; ring = ring + 1) begin : g_field
      wire [CountBits-1:0] field = out_count[ring*CountBits+:CountBits];
      assign m_axis_tdata[(1+ring)*FIELD_BITS+:FIELD_BITS] = {
        {FIELD_BITS - CountBits + 1{field[CountBits-1]}}, field[CountBits-2:0]
      };
    end
  endgenerate

  wire lock_lost = was_locked_q && !in_lock && !stop;
  wire [4:0] events = {lock_lost, dropped, |illegal_sample, row && overflow, row};

  wire fits;
  modadc_widths #(
      .LIVE            (Live),
      .MODULUS         (MODULUS),
      .TAPS            (TAPS),
      .PREDICTOR_BITS  (PREDICTOR_BITS),
      .FOLD_BITS       (FOLD_BITS),
      .RESIDUAL_BITS   (RESIDUAL_BITS),
      .COST_SHIFT      (COST_SHIFT),
      .METRIC_BITS     (METRIC_BITS),
      .LINEARIZE       (LINEARIZE),
      .VALUE_BITS      (VALUE_BITS),
      .INVERSE_SEGMENTS(INVERSE_SEGMENTS),
      .INVERSE_SHIFT   (INVERSE_SHIFT),
      .PREDICTOR_SHIFT (PREDICTOR_SHIFT),
      .FORWARD_BITS    (FORWARD_BITS),
      .FORWARD_SEGMENTS(FORWARD_SEGMENTS),
      .FORWARD_SHIFT   (FORWARD_SHIFT),
      .LIMIT_BITS      (LIMIT_BITS),
      .TONE_BITS       (TONE_BITS),
      .SMOOTHER        (SMOOTHER),
      .SMOOTHER_BITS   (SMOOTHER_BITS)
  ) u_widths (
      .clk_i    (clk_i),
      .address_i(load_address),
      .entry_i  (load_data),
      .fits_o   (fits)
  );

  modadc_registers #(
      .ENTRIES   (HARDWIRED != 0 ? 0 : Entries),
      .ENTRY_BITS(ENTRY_BITS),
      .EVENT_BITS(EVENT_BITS),
      .RAMP      (RAMP),
      .CONTROLS  (Live != 0 ? 2 : 1 - WIDE_COUNTER),
      .WIDE      (WIDE),
      .TABLES    (HARDWIRED != 0 ? 0 : Tables),
      .FIRST     (FirstTable),
      .DRAIN     (64 + COMPACT * (TAPS + DELAY)),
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
      .events_i      (events),
      .overrun_i     (overrun && !was_overrun_q && !stop),
      .locked_i      (was_locked_q && failed == 0),
      .ramping_i     (ramping),
      .dead_i        (|failed),
      .ramp_o        (ramp),
      .wide_o        (keep_wide),
      .restart_o     (restart),
      .bank_o        (bank),
      .load_o        (load),
      .load_address_o(load_address),
      .load_data_o   (load_data),
      .fits_i        (fits)
  );
endmodule
