using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;
using GpuSurv.Families.Hazard.Piecewise;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.TwoPhase;

/// <summary>
/// All that the two-phase likelihood needs of its data but the quadrature nodes. Subjects are in the order of their
/// onset intervals. Pieces are those of the onset hazard, and then those of the event rate.
/// </summary>
internal sealed class TwoPhaseSample
{
    /// <param name="intervals">Of the onsets.</param>
    /// <param name="histories">In the same order.</param>
    /// <param name="covariates">On the job's back end.</param>
    /// <param name="onsetCuts">Of the onset hazard.</param>
    /// <param name="rateCuts">Of the event rate.</param>
    /// <param name="job">Its workspace holds the tables.</param>
    public TwoPhaseSample(
        IntervalData intervals,
        CountHistory[] histories,
        DenseDesign covariates,
        Cuts onsetCuts,
        Cuts rateCuts,
        Job job
    )
    {
        Histories = histories;
        OnsetChoice = onsetCuts;
        RateChoice = rateCuts;
        LaterEvents = CountHistory.Total(histories, intervals.Population.Frequencies, history => history.Events);
        CrudeRate =
            CountHistory.Total(histories, intervals.Weights, history => history.Events)
            / CountHistory.Total(histories, intervals.Weights, history => history.LikelyTime);
        Onset = new PiecewiseLikelihood(intervals, covariates, onsetCuts, job);
        Design = new PairedDesign(job.Workspace, covariates);
        Layout = new PhaseLayout(job.Workspace, intervals);
        Starts = [0, .. OnsetCuts, 0, .. RateCuts];
        Ends = [.. OnsetCuts, double.MaxValue, .. RateCuts, double.MaxValue];
        Extra[] baseline = [.. Enumerable.Range(0, Starts.Length).Select(ExtraOf)];
        Extras = Layout.Rows.ForEachStratum(baseline);
        Units = [.. StartingRates().Zip(baseline, (rate, extra) => rate / PiecewiseHazard.Rate(1, extra.Start))];
        Pieces = UploadPieces(job.Workspace);
        KnownTimes = UploadKnownTimes(job.Workspace);
    }

    public CountHistory[] Histories { get; }

    /// <summary>The number of events in the second phase, whatever their sampling weights.</summary>
    public double LaterEvents { get; }

    /// <summary>The events of the second phase over its likely time at risk.</summary>
    public double CrudeRate { get; }

    public Cuts OnsetChoice { get; }

    public Cuts RateChoice { get; }

    public double[] OnsetCuts => OnsetChoice.Times;

    public double[] RateCuts => RateChoice.Times;

    /// <summary>The likelihood of the onset intervals alone.</summary>
    public PiecewiseLikelihood Onset { get; }

    public IntervalData Intervals => Onset.Data;

    public PairedDesign Design { get; }

    public PhaseLayout Layout { get; }

    /// <summary>One for each piece; with strata, for each stratum in turn.</summary>
    public IReadOnlyList<Extra> Extras { get; }

    /// <summary>By piece, on its phase's clock.</summary>
    public double[] Starts { get; }

    /// <summary>As <see cref="PhasePieces.Ends"/>.</summary>
    public double[] Ends { get; }

    /// <summary>As <see cref="PhasePieces.Units"/>.</summary>
    public double[] Units { get; }

    public PhasePieces Pieces { get; }

    /// <summary>As <see cref="PhaseRows.KnownTimes"/>.</summary>
    public DoubleRows KnownTimes { get; }

    public int OnsetPieces => OnsetCuts.Length + 1;

    /// <summary>Checks the data, and chooses the cuts.</summary>
    public static TwoPhaseSample Of(CountData data, TwoPhaseModel model, Job job)
    {
        (CountHistory[] unsorted, Cohort onsets) = CountHistory.Of(data);
        var intervals = IntervalData.From(onsets, job);
        intervals.RequireSurvivors();
        CountHistory[] histories = Array.ConvertAll(intervals.Rows, row => unsorted[row]);
        if (Array.TrueForAll(histories, history => history.Events == 0))
        {
            throw new InputException(
                "Nobody has more than one event, so there is no second phase to estimate. "
                    + "Use the piecewise model for the first event."
            );
        }

        Cuts onsetCuts = Cuts.For(intervals, model.Cuts, model.FixedPieces, RefinementGoal.TwoPhase, job);
        var rateCuts = new Cuts(RateCutChoice.For(histories, intervals.Weights, model.RateCuts, model.RatePieces, job));
        if (model is { RateCuts: null, FixedRatePieces: null } && !job.KeepsPlainCuts)
            rateCuts = RateRefinement.Refine(intervals, histories, onsetCuts, rateCuts, job);
        return new(intervals, histories, intervals.Design(job), onsetCuts, rateCuts, job);
    }

    public bool IsOfOnset(int piece) => piece < OnsetPieces;

    public string NameOf(int piece)
    {
        string end = Ends[piece] == double.MaxValue ? "Inf)" : $"{Ends[piece]:G6}]";
        return $"{(IsOfOnset(piece) ? "onset hazard" : "event rate")} on ({Starts[piece]:G6}, {end}";
    }

    /// <summary>
    /// The rates take the parameters of the piecewise model, so that its fit of the onset carries over as it is.
    /// </summary>
    private Extra ExtraOf(int piece) =>
        Onset.Extras[IsOfOnset(piece) ? piece : 0] with
        {
            Name = $"the {NameOf(piece)}",
        };

    private double[] StartingRates()
    {
        double[] logHazards = Onset.Reported(Onset.Start()).AsSpan(Design.Width, OnsetPieces).ToArray();
        return [.. logHazards.Select(Math.Exp), .. Enumerable.Repeat(CrudeRate, RateCuts.Length + 1)];
    }

    private PhasePieces UploadPieces(Workspace workspace) =>
        new()
        {
            Onset = OnsetPieces,
            Count = Starts.Length,
            Starts = workspace.Copy(Starts),
            Ends = workspace.Copy(Ends),
            Units = workspace.Copy(Units),
            FoldFloors = workspace.Copy([.. Onset.Floors, .. new double[RateCuts.Length + 1]]),
        };

    private DoubleRows UploadKnownTimes(Workspace workspace)
    {
        DoubleRows table = workspace.NewRows(Starts.Length, Layout.SlotCount);
        for (int piece = 0; piece < OnsetPieces; piece++)
        {
            double[] times = Array.ConvertAll(Intervals.Left, left =>
                PiecewiseBaseline.Overlap(OnsetCuts, piece, 0, left)
            );
            workspace.Upload(table[piece], Layout.Arrange(times));
        }

        return table;
    }
}
