// The modulo ADC's decoder as a core: state words in, AXI4-Stream out, AXI4-Lite for control.
//
// This is modadc_decoder for an ideal converter, or for a plain ring of an odd number of stages.
// Its ports and parameters stay as they are from one release to the next.
//
// `modadc export` writes the parameters and coefficients of a design. docs/datasheet.md has the
// ports, timing, number formats and registers.
module modadc_top #(
    parameter integer RING             = 1,   // 1 takes a ring's state words, 0 takes codes
    parameter integer SYNC_DEPTH       = 2,   // registers in the synchroniser; 2 or more
    parameter integer RAMP             = 1,   // CONTROL.RAMP after a reset
    parameter integer RAMP_SHIFT       = 6,   // the ramp takes 3 * 2^this samples
    parameter integer FIFO_DEPTH       = 16,  // of the output stream; a power of two
    parameter integer FIELD_BITS       = 32,  // of each half of m_axis_tdata: 32 or 64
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
    parameter integer EVENT_BITS       = 32   // of each counter of events, from 0 to 32
) (
    input  wire clk_i,
    input  wire rst_i,
    input  wire sample_i,  // high for one clock at each sampling instant
    input  wire [(RING != 0 ? MODULUS / 2 : $clog2(MODULUS))-1:0] ring_i,  // bit 0 is stage 1
    output wire [3*RAMP_SHIFT:0] gain_o,

    output wire [2*FIELD_BITS-1:0] m_axis_tdata,  // count above signal
    output wire [             4:0] m_axis_tuser,  // gap, ramping, illegal, overflow, locked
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
  generate
    if (RING != 0 && MODULUS % 4 != 2) begin : g_bad_ring
      modadc_error_MODULUS_of_a_ring_must_be_twice_an_odd_number u_error ();
    end
  endgenerate

  wire unused_acquire;

  modadc_decoder #(
      .RING            (RING),
      .SYNC_DEPTH      (SYNC_DEPTH),
      .RAMP            (RAMP),
      .RAMP_SHIFT      (RAMP_SHIFT),
      .FIFO_DEPTH      (FIFO_DEPTH),
      .FIELD_BITS      (FIELD_BITS),
      .ENTRY_BITS      (ENTRY_BITS),
      .COEFFICIENT_FILE(COEFFICIENT_FILE),
      .HARDWIRED       (HARDWIRED),
      .EVENT_BITS      (EVENT_BITS),
      .COMPACT         (COMPACT),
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
  ) u_decoder (
      .clk_i         (clk_i),
      .rst_i         (rst_i),
      .sample_i      (sample_i),
      .ring_i        (ring_i),
      .gain_o        (gain_o),
      .acquire_o     (unused_acquire),
      .m_axis_tdata  (m_axis_tdata),
      .m_axis_tuser  (m_axis_tuser),
      .m_axis_tvalid (m_axis_tvalid),
      .m_axis_tready (m_axis_tready),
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
      .s_axil_rready (s_axil_rready)
  );
endmodule
