namespace GpuSurv.Kernels;

/// <summary>Adds up the chunks' loss, held-out log-likelihood and gradient by the extras.</summary>
internal struct ScoreTotalsKernel : IKernel
{
    public required RowTerms Terms;
    public required DoubleRows Gradient;
    public required DoubleRows Status;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int fit = team.Get(Terms.Fits.Fits, item);
        int chunks = Terms.Chunks;
        for (int place = team.Member; place < RowTerms.FirstExtra + Terms.Extras; place += team.Members)
        {
            double sum = 0;
            for (int chunk = 0; chunk < chunks; chunk++)
                sum += team.Get(Terms.Sums[fit * chunks + chunk], place);
            if (place < RowTerms.FirstExtra)
                team.Set(Status[fit], place == RowTerms.Loss ? Kernels.Status.Loss : Kernels.Status.HeldOut, sum);
            else
                team.Set(Gradient[fit], Terms.Coefficients + place - RowTerms.FirstExtra, sum);
        }
    }
}

/// <summary>Adds up the chunks' Hessian among the extras, which lead every working set.</summary>
internal struct CurvatureTotalsKernel : IKernel
{
    public required RowTerms Terms;
    public required WorkingSets Sets;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int fit = team.Get(Terms.Fits.Fits, item);
        int chunks = Terms.Chunks;
        int extras = Terms.Extras;
        for (int cell = team.Member; cell < extras * extras; cell += team.Members)
        {
            int k = cell / extras;
            int l = cell % extras;
            int place = RowTerms.FirstExtra + Math.Max(k, l) * extras + Math.Min(k, l);
            double sum = 0;
            for (int chunk = 0; chunk < chunks; chunk++)
                sum += team.Get(Terms.Sums[fit * chunks + chunk], place);
            team.Set(Sets.Hessian(fit)[k], l, sum);
        }
    }
}
