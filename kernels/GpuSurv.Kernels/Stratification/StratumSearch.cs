namespace GpuSurv.Kernels;

/// <summary>
/// The state of the searches for each stratum's best extras, given the linear predictors. A stratum has few extras, so
/// one member of a team works on it alone.
/// </summary>
internal struct StratumSearch
{
    /// <summary>The places in a stratum's row of <see cref="States"/>, before its vectors.</summary>
    public const int Loss = 0;
    public const int Radius = 1;
    public const int StepLength = 2;

    /// <summary>The fall in the loss that the gradient promises for the last step.</summary>
    public const int PromisedGain = 3;

    /// <summary>The sum of the stratum's weights.</summary>
    public const int Weight = 4;

    /// <summary>Replaces the fit's tolerance where it is larger. It lasts while the stratum stays settled.</summary>
    public const int LeastTolerance = 5;

    /// <summary>1 once the stratum has a Hessian.</summary>
    public const int HasHessian = 6;
    private const int FirstVector = 7;

    /// <summary>The values of <see cref="Progress"/>: what became of a stratum's last trial.</summary>
    public const int Settled = 0;
    public const int Accepted = 1;
    public const int Rejected = 2;

    /// <summary>Its parameters hold the trials.</summary>
    public required RowTerms Terms;

    /// <summary>A row for each stratum of each fit.</summary>
    public required DoubleRows States;

    /// <summary>For each fit, by stratum.</summary>
    public required IntRows Progress;

    /// <summary>By extra, stratum after stratum, as in <see cref="Blocks"/>.</summary>
    public required Doubles Lower;
    public required Doubles Upper;
    public required Doubles Sensitivity;

    /// <summary>By extra: the value above which its steps are taken in its exponential.</summary>
    public required Doubles ExponentialAbove;

    /// <summary>By fit: the gradient that counts as zero, for each unit of a stratum's weight.</summary>
    public required Doubles Tolerances;

    public readonly int StratumCount => Terms.Strata.StratumCount;

    public static int StateLength(int extras) => FirstVector + 3 * extras + 2 * extras * extras;

    [MethodImpl(AggressiveInlining)]
    public readonly SearchedStratum Of<T, V>(T team, int fit, int stratum)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int extras = Terms.Extras;
        int firstChunk = team.Get(Terms.Strata.FirstChunks, stratum);
        Doubles state = States[(long)fit * StratumCount + stratum];
        return new SearchedStratum
        {
            Extras = extras,
            State = state,
            Point = state + FirstVector,
            Trial = Terms.Parameters[fit] + Terms.Coefficients + stratum * extras,
            Lower = Lower + stratum * extras,
            Upper = Upper + stratum * extras,
            Sensitivity = Sensitivity + stratum * extras,
            ExponentialAbove = ExponentialAbove + stratum * extras,
            ChunkSums = Terms.Sums.From((long)fit * Terms.Chunks + firstChunk),
            Chunks = team.Get(Terms.Strata.FirstChunks, stratum + 1) - firstChunk,
        };
    }
}

/// <summary>One stratum's share of <see cref="StratumSearch"/>, in one fit.</summary>
internal struct SearchedStratum
{
    public int Extras;
    public Doubles State;

    /// <summary>The best extras so far, at which the gradient and the Hessian are taken.</summary>
    public Doubles Point;
    public Doubles Trial;
    public Doubles Lower;
    public Doubles Upper;
    public Doubles Sensitivity;
    public Doubles ExponentialAbove;
    public DoubleRows ChunkSums;
    public int Chunks;

    public readonly Doubles Gradient => Point + Extras;

    public readonly Doubles Step => Point + 2 * Extras;

    /// <summary>Its lower triangle is set.</summary>
    public readonly DoubleRows Hessian => new(Point + 3 * Extras, Extras);

    /// <summary>Room for a <see cref="SmallCholesky"/> factor.</summary>
    public readonly DoubleRows Factor => Hessian.From(Extras);

    /// <summary>The sum over the stratum's chunks of one of the places of <see cref="RowTerms.Sums"/>.</summary>
    [MethodImpl(AggressiveInlining)]
    public readonly double Total<T, V>(T team, int place)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        double sum = 0;
        for (int chunk = 0; chunk < Chunks; chunk++)
            sum += team.Get(ChunkSums[chunk], place);
        return sum;
    }

    /// <summary>Adds up the Hessian that the chunks last wrote.</summary>
    [MethodImpl(AggressiveOptimization)]
    public readonly void ReadHessian<T, V>(T team)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        team.Set(State, StratumSearch.HasHessian, 1);
        for (int k = 0; k < Extras; k++)
        {
            for (int l = 0; l <= k; l++)
                team.Set(Hessian[k], l, Total<T, V>(team, RowTerms.FirstExtra + k * Extras + l));
        }
    }

    [MethodImpl(AggressiveInlining)]
    public readonly bool StepsInExponential<T, V>(T team, int k)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V> => team.Get(Point, k) > team.Get(ExponentialAbove, k);

    /// <summary>The gradient by an extra, or zero where it only presses the extra against a bound.</summary>
    [MethodImpl(AggressiveInlining)]
    public readonly double FreeGradient<T, V>(T team, int k)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        double gradient = team.Get(Gradient, k);
        double bound = gradient > 0 ? team.Get(Lower, k) : team.Get(Upper, k);
        return team.Get(Point, k) == bound ? 0 : gradient;
    }
}

/// <summary>Adds up each stratum's weights. An item is a stratum of a fit.</summary>
internal struct StratumWeightKernel : IKernel
{
    public required StratumSearch Search;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        StratumChunks chunks = Search.Terms.Strata;
        int stratum = item % Search.StratumCount;
        Doubles weights = Search.Terms.Weights[item / Search.StratumCount];
        int first = team.Get(chunks.Starts, team.Get(chunks.FirstChunks, stratum));
        int end = team.Get(chunks.Starts, team.Get(chunks.FirstChunks, stratum + 1));
        V sum = 0;
        for (int i = first + team.Member; i < end; i += team.Lanes)
            sum += team.Load(weights, i);
        double weight = team.SumLanes(sum);
        if (team.Member == 0)
            team.Set(Search.States[item], StratumSearch.Weight, weight);
    }
}

/// <summary>Adds up each fit's loss over its strata, and hands on the gradient by the extras.</summary>
internal struct StrataTotalsKernel : IKernel
{
    public required StratumSearch Search;
    public required DoubleRows Gradient;
    public required DoubleRows Status;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int fit = team.Get(Search.Terms.Fits.Fits, item);
        double loss = 0;
        for (int number = team.Member; number < Search.StratumCount; number += team.Members)
        {
            SearchedStratum stratum = Search.Of<T, V>(team, fit, number);
            loss += stratum.Total<T, V>(team, RowTerms.Loss);
            Doubles gradient = Gradient[fit] + Search.Terms.Coefficients + number * stratum.Extras;
            for (int k = 0; k < stratum.Extras; k++)
                team.Set(gradient, k, team.Get(stratum.Gradient, k));
        }

        loss = team.Sum(loss);
        if (team.Member == 0)
            team.Set(Status[fit], Kernels.Status.Loss, loss);
    }
}
