namespace GpuSurv;

/// <summary>A marker's result as a run of doubles, the form in which blocks are passed on and kept.</summary>
internal readonly ref struct MarkerRecord
{
    private const int Fixed = 6;

    private readonly Span<double> cells;

    public MarkerRecord(Span<double> block, int marker, int effects) => cells = block.Slice(marker * Length(effects), Length(effects));

    public ref double Mean => ref cells[0];

    public ref double Subjects => ref cells[1];

    public double NegLog10P => cells[2];

    public PValueSource Source => (PValueSource)cells[3];

    public MarkerNote Note { get => (MarkerNote)cells[4]; set => cells[4] = (int)value; }

    private Span<double> Estimates => cells.Slice(Fixed, (cells.Length - Fixed) / 2);

    private Span<double> Errors => cells[(Fixed + Estimates.Length)..];

    public static int Length(int effects) => Fixed + 2 * effects;

    public void Skip(MarkerNote reason)
    {
        Note = reason;
        SetP(double.NaN, PValueSource.None);
        cells[Fixed..].Fill(double.NaN);
    }

    /// <summary>Takes the natural logarithm.</summary>
    public void SetP(double logP, PValueSource source) => (cells[2], cells[3]) = (0 - logP / Math.Log(10), (int)source);

    /// <summary>Takes the fit of the marker divided by a unit.</summary>
    public void SetFit(MarkerFit fit, double unit, bool refitted)
    {
        bool infinite = fit.Ending == Ending.Unbounded && Array.Exists(fit.Effects, double.IsInfinity), converged = fit.Ending == Ending.Converged;
        Note = converged ? MarkerNote.None : infinite ? MarkerNote.InfiniteEstimate : MarkerNote.NotConverged;
        cells[5] = refitted ? 1 : 0;
        for (int a = 0; a < Estimates.Length; a++)
        {
            Estimates[a] = converged || (infinite && double.IsInfinity(fit.Effects[a])) ? fit.Effects[a] / unit : double.NaN;
            Errors[a] = converged ? Math.Sqrt(fit.Covariance[a][a]) / unit : double.NaN;
        }
    }

    public MarkerResult ToResult(Marker marker, double negLog10Fdr) => new(marker, Estimates.ToArray(), Errors.ToArray(), NegLog10P)
    {
        Mean = Mean,
        Subjects = Subjects,
        Source = Source,
        Refitted = cells[5] != 0,
        NegLog10Fdr = negLog10Fdr,
        Note = Note,
    };
}
