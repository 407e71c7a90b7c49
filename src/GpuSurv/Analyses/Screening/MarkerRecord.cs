using GpuSurv.Contracts;
using GpuSurv.Data.Results;
using GpuSurv.Engine.Markers;
using GpuSurv.Engine.Solvers;

namespace GpuSurv.Analyses.Screening;

/// <summary>A marker's result as a run of doubles, the form in which blocks are passed on and kept.</summary>
internal readonly ref struct MarkerRecord
{
    // The cells before the estimates and their errors.
    private const int MeanCell = 0;
    private const int SubjectsCell = 1;
    private const int PValueCell = 2;
    private const int SourceCell = 3;
    private const int NoteCell = 4;
    private const int RefittedCell = 5;
    private const int PenalizedCell = 6;
    private const int CarrierEventsCell = 7;
    private const int EffectiveEventsCell = 8;

    // These are zero for diploid hard calls.
    private const int HaploidCell = 9;
    private const int HaploidSumCell = 10;
    private const int InfoCell = 11;
    private const int Fixed = 12;

    // The first release saved the first six of them, and no others. The next format had nine.
    private const int ReleasedFixed = 6;
    private const int DiploidFixed = 9;

    // Two counts of subjects that agree to this share differ only by rounding.
    private const double CountRounding = 1e-9;

    // An estimate over its error may claim a p-value smaller than the marker's own by this factor.
    private const double LargestOverstatement = 1.1;

    private readonly Span<double> cells;

    public MarkerRecord(Span<double> block, int marker, int effects) =>
        cells = block.Slice(marker * Length(effects), Length(effects));

    public ref double Mean => ref cells[MeanCell];

    public ref double Subjects => ref cells[SubjectsCell];

    public double NegLog10P => cells[PValueCell];

    public PValueSource Source => (PValueSource)cells[SourceCell];

    public MarkerNote Note
    {
        get => (MarkerNote)cells[NoteCell];
        set => cells[NoteCell] = (int)value;
    }

    /// <summary>NaN unless the marker is a genotype.</summary>
    public ref double CarrierEvents => ref cells[CarrierEventsCell];

    /// <summary>As <see cref="ScoreTests.EffectiveEvents"/>.</summary>
    public ref double EffectiveEvents => ref cells[EffectiveEventsCell];

    public AlleleCounts Alleles => new(Subjects, Mean, cells[HaploidCell], cells[HaploidSumCell]);

    private Span<double> Estimates => cells.Slice(Fixed, (cells.Length - Fixed) / 2);

    private Span<double> Errors => cells[(Fixed + Estimates.Length)..];

    public static int Length(int effects) => Fixed + 2 * effects;

    /// <summary>Whether a saved block of so many markers has the first release's layout, and so its tests.</summary>
    public static bool IsReleased(double[] block, int markers, int effects) =>
        block.Length == markers * (ReleasedFixed + 2 * effects);

    /// <summary>Whether such a block was saved with every marker counted as diploid, and with no quality.</summary>
    public static bool IsDiploidOnly(double[] block, int markers, int effects) =>
        block.Length == markers * (DiploidFixed + 2 * effects);

    /// <summary>That block in today's layout, which is right if its markers are diploid hard calls.</summary>
    public static double[] Widen(double[] block, int markers, int effects)
    {
        double[] wide = new double[markers * Length(effects)];
        int length = DiploidFixed + 2 * effects;
        for (int marker = 0; marker < markers; marker++)
        {
            ReadOnlySpan<double> saved = block.AsSpan(marker * length, length);
            Span<double> cells = new MarkerRecord(wide, marker, effects).cells;
            saved[..DiploidFixed].CopyTo(cells);
            saved[DiploidFixed..].CopyTo(cells[Fixed..]);
        }
        return wide;
    }

    /// <summary>Takes a marker's subjects, mean, alleles and quality from sums whose alleles are counted.</summary>
    public void SetCounts(MarkerSums sums, int marker)
    {
        (Subjects, Mean, cells[HaploidCell], cells[HaploidSumCell]) = sums.Alleles(marker);
        double info = sums.Info(marker);
        cells[InfoCell] = double.IsNaN(info) ? 0 : info;
    }

    /// <summary>
    /// Takes a marker's Wald test from such a block, if it has one of as many subjects. Those tests are the same today.
    /// </summary>
    /// <remarks>The first release matched fewer subjects where Parquet ids had leading zeros.</remarks>
    public bool TakeReleasedWald(double[] block, int marker)
    {
        if (block.Length == 0)
            return false;
        int length = cells.Length - Fixed + ReleasedFixed;
        ReadOnlySpan<double> saved = block.AsSpan(marker * length, length);
        if (
            (PValueSource)saved[SourceCell] != PValueSource.Wald
            || Math.Abs(saved[SubjectsCell] - Subjects) > CountRounding * Subjects
        )
            return false;
        saved[..ReleasedFixed].CopyTo(cells);
        saved[ReleasedFixed..].CopyTo(cells[Fixed..]);
        return true;
    }

    public void Skip(MarkerNote reason)
    {
        Note = reason;
        SetP(double.NaN, PValueSource.None);
        cells[Fixed..].Fill(double.NaN);
    }

    /// <summary>Takes the natural logarithm.</summary>
    public void SetP(double logP, PValueSource source)
    {
        // Subtracting from 0 gives a p-value of 1 no minus sign.
        cells[PValueCell] = 0 - logP / Math.Log(10);
        cells[SourceCell] = (int)source;
    }

    /// <summary>Takes the one-step fit of a single effect, into a record that has none yet.</summary>
    public void SetOneStep(double estimate, double variance)
    {
        Estimates[0] = estimate;
        Errors[0] = Math.Sqrt(variance);
    }

    /// <summary>Takes the fit of the marker divided by a unit.</summary>
    public void SetFit(MarkerFit fit, double unit, bool refitted, bool penalized = false)
    {
        bool infinite = fit.Ending == Ending.Unbounded && Array.Exists(fit.Effects, double.IsInfinity);
        bool converged = fit.Ending == Ending.Converged;
        MarkerNote failure = infinite ? MarkerNote.InfiniteEstimate : MarkerNote.NotConverged;
        Note = converged ? MarkerNote.None : failure;
        cells[RefittedCell] = refitted ? 1 : 0;
        cells[PenalizedCell] = penalized ? 1 : 0;
        for (int a = 0; a < Estimates.Length; a++)
        {
            bool hasEstimate = converged || (infinite && double.IsInfinity(fit.Effects[a]));
            Estimates[a] = hasEstimate ? fit.Effects[a] / unit : double.NaN;
            Errors[a] = converged ? Math.Sqrt(fit.Covariance[a][a]) / unit : double.NaN;
        }
    }

    /// <summary>
    /// Meta-analysis reads only an estimate and its standard error. With few events their ratio overstates the
    /// evidence, so the error is widened until the ratio's p-value is at most a little below the marker's own.
    /// </summary>
    public void WidenErrors()
    {
        // Near p = 1 the ratio may claim twice as much, or the penalty's small shift would blow the error up.
        double leastLogP = -NegLog10P * Math.Log(10) - Math.Log(LargestOverstatement + double.Exp10(-NegLog10P));
        for (int a = 0; a < Estimates.Length; a++)
        {
            double ratio = Estimates[a] / Errors[a];
            if (LogTails.ChiSquare(ratio * ratio, Estimates.Length) < leastLogP)
                Errors[a] = Math.Abs(Estimates[a]) / Math.Sqrt(LogTails.ChiSquareQuantile(leastLogP, Estimates.Length));
        }
    }

    public MarkerResult ToResult(Marker marker, double negLog10Fdr) =>
        new(marker, Estimates.ToArray(), Errors.ToArray(), NegLog10P)
        {
            Mean = Mean,
            Subjects = Subjects,
            Haploid = (cells[HaploidCell], cells[HaploidSumCell]),
            Info = cells[InfoCell] > 0 ? cells[InfoCell] : double.NaN,
            Source = Source,
            Refitted = cells[RefittedCell] != 0,
            Penalized = cells[PenalizedCell] != 0,
            CarrierEvents = CarrierEvents,
            NegLog10Fdr = negLog10Fdr,
            Note = Note,
        };
}
