namespace GpuSurv.Kernels;

/// <summary>
/// The EM algorithm's Q function of the coefficients, from the E-step that the last scoring left. A segment with W
/// expected events and the residual r there adds (W + r)(e^d − 1) − Wd to that scoring's loss, where d is the change in
/// its linear predictor.
/// </summary>
internal struct StepPoissonKernel : IKernel
{
    public required StepState State;
    public required DoubleRows Predictor;
    public required DoubleRows Residuals;
    public required DoubleRows Curvature;

    /// <summary>By fit: the loss at the E-step.</summary>
    public required Doubles Losses;

    /// <summary>The coefficient solver's.</summary>
    public required DoubleRows Status;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int fit = team.Get(State.Fits.Fits, item);
        V change = 0;
        for (int i = team.Member; i < State.Data.SegmentCount; i += team.Lanes)
        {
            V events = 0;
            V residual = team.Load(State.Residuals[fit], i);
            V shift = team.Load(Predictor[fit], i) - team.Load(State.Predictor[fit], i);
            for (int stretch = StepRows.Event; stretch < State.Data.Stretches; stretch++)
            {
                events += Elementary.Weigh(
                    StepSums.OfRow<T, V>(team, State, State.Changes(fit)[stretch], i),
                    team.Load(State.Spans(fit)[stretch], i)
                );
            }
            V mean = events + residual;
            V growth = Elementary.Weigh(mean, Elementary.Expm1(shift));
            change += growth - events * shift;
            team.Store(Residuals[fit], i, residual + growth);
            team.Store(Curvature[fit], i, mean + growth);
        }

        double loss = team.SumLanes(change) + team.Get(Losses, fit);
        if (team.Member == 0)
            team.Set(Status[fit], Kernels.Status.Loss, loss);
    }
}
