namespace GpuSurv.Kernels;

/// <summary>Writes the pieces' risks and the strands at a new point. An item is a run of episodes.</summary>
internal struct StrandKernel : IKernel
{
    public required ClusterTables Data;
    public required int Episodes;
    public required Doubles Parameters;

    /// <summary>By episode.</summary>
    public required Doubles Offsets;

    /// <summary>By type: the parameter that is the first entry of its block's factor.</summary>
    public required Ints FirstLoadings;

    /// <summary>Stands in for a smaller mass of a second stretch.</summary>
    public double LeastMass;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int end = Math.Min(Episodes, (item + 1) * ClusterTables.RunLength);
        for (int episode = item * ClusterTables.RunLength + team.Member; episode < end; episode += team.Members)
        {
            Doubles loadings = Parameters + team.Get(FirstLoadings, team.Get(Data.Types, episode));
            int endStrand = team.Get(Data.StrandStarts, episode + 1);
            for (int strand = team.Get(Data.StrandStarts, episode); strand < endStrand; strand++)
            {
                WriteMasses<T, V>(team, episode, strand);
                WriteEffectSlopes<T, V>(team, strand, loadings);
            }
        }
    }

    /// <summary>
    /// A mass is a stretch's cumulative hazard with no random effect: Σ exp(offset + β'x)·ΔΛ over the pieces.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    private readonly void WriteMasses<T, V>(T team, int episode, int strand)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        Ints coefficients = Data.CoefficientsOf<T, V>(team, episode);
        double first = 0;
        double second = 0;
        int end = team.Get(Data.PieceStarts, strand + 1);
        for (int piece = team.Get(Data.PieceStarts, strand); piece < end; piece++)
        {
            Doubles row = Data.RowOf<T, V>(team, piece);
            double predictor = team.Get(Offsets, episode);
            for (int j = 0; j < Data.Covariates; j++)
                predictor += team.Get(row, j) * team.Get(Parameters, team.Get(coefficients, j));
            double risk = Elementary.Exp(predictor);
            team.Set(Data.Risks, piece, risk);
            Ints slots = Data.SlotsOf(piece);
            double middle = team.Get(Data.Cumulative, team.Get(slots, 1));
            first += risk * (middle - team.Get(Data.Cumulative, team.Get(slots, 0)));
            second += risk * (team.Get(Data.Cumulative, team.Get(slots, 2)) - middle);
        }

        team.Set(Data.Strand(strand), 0, first);
        team.Set(Data.Strand(strand), 1, Elementary.Max<One>(second, LeastMass).Value);
    }

    /// <summary>A strand's effect is z'Lu, so its slopes by the normal variables u are L'z.</summary>
    [MethodImpl(AggressiveInlining)]
    private readonly void WriteEffectSlopes<T, V>(T team, int strand, Doubles loadings)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        for (int variable = 0; variable < Data.Terms; variable++)
        {
            double slope = 0;
            for (int term = variable; term < Data.Terms; term++)
                slope += team.Get(Data.TermsOf(strand), term) * team.Get(loadings, term * (term + 1) / 2 + variable);
            team.Set(Data.Strand(strand), EffectKernel.StrandSlopes + variable, slope);
        }
    }
}
