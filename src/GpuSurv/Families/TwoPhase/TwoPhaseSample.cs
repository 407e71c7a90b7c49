namespace GpuSurv;

/// <summary>
/// All that the two-phase likelihood needs of its data but the quadrature nodes. Subjects are in the order of their
/// onset intervals.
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
        LaterEvents = Histories.Select((history, i) => intervals.Weights[i] * history.Events).Sum();
        CrudeRate = LaterEvents / Histories.Select((history, i) => intervals.Weights[i] * history.LikelyTime).Sum();
        Onset = new PiecewiseLikelihood(intervals, covariates, onsetCuts, job);
        Design = new PairedDesign(job.Workspace, covariates);

        // The rates take the parameters of the piecewise model, so that its fit of the onset carries over as it is.
        Starts = [0, .. OnsetCuts, 0, .. RateCuts];
        Ends = [.. OnsetCuts, double.MaxValue, .. RateCuts, double.MaxValue];
        double[] startingRates =
        [
            .. Onset.Reported(Onset.Start())[covariates.Columns.Count..].Select(Math.Exp),
            .. Enumerable.Repeat(CrudeRate, RateCuts.Length + 1),
        ];
        Extras =
        [
            .. Starts.Select(
                (_, piece) => Onset.Extras[piece < OnsetPieces ? piece : 0] with { Name = $"the {NameOf(piece)}" }
            ),
        ];
        Units = [.. startingRates.Select((rate, piece) => rate / PiecewiseHazard.Rate(1, Extras[piece].Start))];
        Workspace workspace = job.Workspace;
        Pieces = new PhasePieces
        {
            Onset = OnsetPieces,
            Count = Starts.Length,
            Starts = workspace.Copy(Starts),
            Ends = workspace.Copy(Ends),
            Units = workspace.Copy(Units),
            FoldFloors = workspace.Copy([.. Onset.Floors, .. new double[RateCuts.Length + 1]]),
        };
        KnownTimes = workspace.NewRows(Starts.Length, Histories.Length);
        for (int piece = 0; piece < OnsetPieces; piece++)
        {
            workspace.Upload(
                KnownTimes[piece],
                Array.ConvertAll(intervals.Left, left => PiecewiseBaseline.Overlap(OnsetCuts, piece, 0, left))
            );
        }
    }

    public CountHistory[] Histories { get; }

    /// <summary>The number of events in the second phase.</summary>
    public double LaterEvents { get; }

    public double CrudeRate { get; }

    public Cuts OnsetChoice { get; }

    public Cuts RateChoice { get; }

    public double[] OnsetCuts => OnsetChoice.Times;

    public double[] RateCuts => RateChoice.Times;

    /// <summary>The likelihood of the onset intervals alone.</summary>
    public PiecewiseLikelihood Onset { get; }

    public PairedDesign Design { get; }

    public IReadOnlyList<Extra> Extras { get; }

    public double[] Starts { get; }

    public double[] Ends { get; }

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
        var rateCuts = new Cuts(
            GpuSurv.RateCuts.For(histories, intervals.Weights, model.RateCuts, model.RatePieces, job)
        );
        if (model is { RateCuts: null, FixedRatePieces: null } && !job.KeepsPlainCuts)
            rateCuts = RateRefinement.Refine(intervals, histories, onsetCuts, rateCuts, job);
        return new(intervals, histories, intervals.Design(job), onsetCuts, rateCuts, job);
    }

    public string NameOf(int piece) =>
        $"{(piece < OnsetPieces ? "onset hazard" : "event rate")} on ({Starts[piece]:G6}, "
        + $"{(Ends[piece] == double.MaxValue ? "Inf)" : $"{Ends[piece]:G6}]")}";
}
