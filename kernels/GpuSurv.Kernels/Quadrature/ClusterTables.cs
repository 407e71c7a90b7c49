namespace GpuSurv.Kernels;

/// <summary>
/// The clusters of a random-effects model, each level a range of the next: blocks, episodes, strands and pieces.
/// </summary>
internal struct ClusterTables
{
    /// <summary>A piece is its row of the design, and then the three slots that bound its two stretches.</summary>
    public const int PieceSize = 4;

    /// <summary>Where each member has a cluster or an episode to itself, an item is a run of this many.</summary>
    public const int RunLength = 64;

    /// <summary>In each cluster.</summary>
    public required int Blocks;

    /// <summary>The dimension of a block's effects.</summary>
    public required int Terms;
    public required int Covariates;
    public required Ints EpisodeStarts;
    public required Ints StrandStarts;
    public required Ints PieceStarts;
    public required Ints Pieces;

    /// <summary>By episode.</summary>
    public required Ints Types;

    /// <summary>By type, then covariate.</summary>
    public required Ints Coefficients;

    /// <summary>By row, then covariate.</summary>
    public required Doubles Design;

    /// <summary>By strand, then term: what its random intercept and slopes multiply.</summary>
    public required Doubles StrandTerms;

    /// <summary>At the present point: the baselines at each slot.</summary>
    public required Doubles Cumulative;

    /// <summary>At the present point: exp(offset + β'x) for each piece.</summary>
    public required Doubles Risks;

    /// <summary>At the present point: as <see cref="EffectKernel.StrandSize"/> says.</summary>
    public required Doubles Strands;

    public static int Runs(int count) => (count + RunLength - 1) / RunLength;

    [MethodImpl(AggressiveInlining)]
    public readonly Doubles Strand(int strand) => Strands + (long)strand * EffectKernel.StrandSize;

    [MethodImpl(AggressiveInlining)]
    public readonly Doubles TermsOf(int strand) => StrandTerms + (long)strand * Terms;

    /// <summary>A piece's three slots.</summary>
    [MethodImpl(AggressiveInlining)]
    public readonly Ints SlotsOf(int piece) => Pieces + ((long)piece * PieceSize + 1);

    /// <summary>What the coefficients multiply in a piece.</summary>
    [MethodImpl(AggressiveInlining)]
    public readonly Doubles RowOf<T, V>(T team, int piece)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V> => Design + (long)team.Get(Pieces + (long)piece * PieceSize, 0) * Covariates;

    /// <summary>The parameter behind each covariate in an episode.</summary>
    [MethodImpl(AggressiveInlining)]
    public readonly Ints CoefficientsOf<T, V>(T team, int episode)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V> => Coefficients + team.Get(Types, episode) * Covariates;
}
