namespace GpuSurv.Kernels;

/// <summary>Each segment's expected events, from the E-step that the last scoring left.</summary>
internal struct StepEventsKernel : IKernel
{
    public required StepArrays Arrays;

    /// <summary>For each fit, by row of the design.</summary>
    public required DoubleRows Events;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        StepState state = Arrays.StateOf<T, V>(team, item);
        Doubles output = DesignOrder.Staging(state, Events[state.Fit]);
        for (int i = team.Member; i < state.Data.SegmentCount; i += team.Lanes)
        {
            V events = 0;
            for (int stretch = StepRows.Event; stretch < state.Data.Stretches; stretch++)
            {
                V eventsPerUnit = StepSums.OfRow<T, V>(team, state.Data, state.Changes[stretch], i);
                events += Elementary.Weigh(eventsPerUnit, team.Load(state.Spans[stretch], i));
            }

            team.Store(output, i, events);
        }

        DesignOrder.Send<T, V>(team, state, Events[state.Fit]);
    }
}

/// <summary>
/// The EM algorithm's Q function of the coefficients. A segment with W expected events and the residual r at the E-step
/// adds (W + r)(e^d − 1) − Wd to the loss there, where d is the change in its linear predictor.
/// </summary>
internal struct StepPoissonKernel : IKernel
{
    public required FitList Fits;

    /// <summary>Of the design; padded.</summary>
    public required int RowCount;

    /// <summary>By fit: the loss at the E-step.</summary>
    public required Doubles AnchorLosses;
    public required DoubleRows AnchorPredictor;
    public required DoubleRows AnchorResiduals;
    public required DoubleRows Events;
    public required DoubleRows Predictor;
    public required DoubleRows Residuals;
    public required DoubleRows Curvature;

    /// <summary>The coefficient solver's.</summary>
    public required DoubleRows Status;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int fit = team.Get(Fits.Fits, item);
        V change = 0;
        for (int i = team.Member; i < RowCount; i += team.Lanes)
        {
            V events = team.Load(Events[fit], i);
            V residual = team.Load(AnchorResiduals[fit], i);
            V shift = team.Load(Predictor[fit], i) - team.Load(AnchorPredictor[fit], i);
            V mean = events + residual;
            V growth = Elementary.Weigh(mean, Elementary.Expm1(shift));
            change += growth - events * shift;
            team.Store(Residuals[fit], i, residual + growth);
            team.Store(Curvature[fit], i, mean + growth);
        }

        double loss = team.SumLanes(change) + team.Get(AnchorLosses, fit);
        if (team.Member == 0)
            team.Set(Status[fit], Kernels.Status.Loss, loss);
    }
}
