namespace GpuSurv.Kernels;

/// <summary>
/// Factorises each stratum's Hessian, without the extras that lie on a bound or have no information. An item is a fit.
/// </summary>
internal struct FactoriseStrataKernel : IKernel
{
    // An extra that is heading for infinity stops where its gradient meets the tolerance. Its curvature is then that
    // gradient times at most the logarithm of the tolerance.
    private const double CurvatureOfRunaway = 100;

    public required StratumSearch Search;

    /// <summary>
    /// For each stratum of each fit, a square of rows that takes its <see cref="SmallCholesky"/> factor.
    /// </summary>
    public required DoubleRows Factors;

    /// <summary>An extra is flat if moving a linear predictor by 1 along it has less curvature than this.</summary>
    public required double FlatCurvature;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int fit = team.Get(Search.Terms.Fits.Fits, item);
        for (int number = team.Member; number < Search.StratumCount; number += team.Members)
        {
            SearchedStratum stratum = Search.Of<T, V>(team, fit, number);
            stratum.ReadHessian<T, V>(team);
            DoubleRows factor = Factors.From(((long)fit * Search.StratumCount + number) * stratum.Extras);
            double tolerance = Scalar.Max(
                team.Get(Search.Tolerances, fit),
                team.Get(stratum.State, StratumSearch.LeastTolerance)
            );
            double stoppingGradient = tolerance * team.Get(stratum.State, StratumSearch.Weight);
            for (int k = 0; k < stratum.Extras; k++)
            {
                double sensitivity = team.Get(stratum.Sensitivity, k);
                double leastPivot = FlatCurvature * sensitivity * sensitivity + CurvatureOfRunaway * stoppingGradient;
                double value = team.Get(stratum.Point, k);
                double room = Scalar.Min(value - team.Get(stratum.Lower, k), team.Get(stratum.Upper, k) - value);
                SmallCholesky.AddRow<T, V>(
                    team,
                    factor,
                    k,
                    stratum.Hessian[k],
                    0,
                    room > 0 ? leastPivot : Penalty.Wall
                );
            }
        }
    }
}

/// <summary>
/// For each new column of a working set and each stratum: L⁻¹c, where c holds the second derivatives by the column's
/// coefficient and the stratum's extras, and LL′ is the stratum's Hessian. An item is a stratum and a few columns.
/// </summary>
internal struct StratumCrossKernel : IKernel
{
    /// <summary>An item's columns share each chunk's cross terms while those are in the cache.</summary>
    public const int ColumnsPerItem = 16;

    // This many sums run side by side, so that none waits for its own last addition.
    private const int SumsAtOnce = 4;

    /// <summary>Its factors are those of each fit's last refresh.</summary>
    public required RowTerms Terms;
    public required Matrix Matrix;

    /// <summary>Their parameters are positions in the matrix.</summary>
    public required WorkingSets Sets;
    public required int LargestSet;

    /// <summary>As <see cref="FactoriseStrataKernel.Factors"/>.</summary>
    public required DoubleRows StratumFactors;

    /// <summary>For each fit and place in its set: the results, stratum after stratum.</summary>
    public required DoubleRows Crosses;
    public required int PlacesPerFit;

    public readonly int Items => Terms.Fits.Count * Terms.Strata.StratumCount * Groups;

    private readonly int Groups => (LargestSet + ColumnsPerItem - 1) / ColumnsPerItem;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        StratumChunks chunks = Terms.Strata;
        int extras = Terms.Extras;
        int group = item % Groups;
        int stratum = item / Groups % chunks.StratumCount;
        int fit = team.Get(Terms.Fits.Fits, item / Groups / chunks.StratumCount);
        int first = Math.Max(team.Get(Sets.Known, fit), group * ColumnsPerItem);
        int end = Math.Min(team.Get(Sets.Sizes, fit), (group + 1) * ColumnsPerItem);
        var crosses = new DoubleRows(Crosses[(long)fit * PlacesPerFit] + stratum * extras, Crosses.Stride);
        for (int a = first + team.Member; a < end; a += team.Members)
        {
            for (int k = 0; k < extras; k++)
                team.Set(crosses[a], k, 0);
        }

        team.Sync();
        int endChunk = team.Get(chunks.FirstChunks, stratum + 1);
        for (int chunk = team.Get(chunks.FirstChunks, stratum); chunk < endChunk; chunk++)
        {
            int start = team.Get(chunks.Starts, chunk);
            int length = team.Get(chunks.Starts, chunk + 1) - start;
            var terms = new DoubleRows(Terms.Factors[(long)fit * (1 + extras) + 1] + start, Terms.Factors.Stride);
            for (int a = first; a < end; a++)
            {
                // The column runs on into the next stratum's rows, but there the chunk's terms are padding, and zero.
                Doubles column = Matrix.Columns[team.Get(Sets.Parameters[fit], a)] + team.Get(chunks.DesignRows, chunk);
                for (int k = 0; k < extras; k += SumsAtOnce)
                    AddProducts<T, V>(
                        team,
                        column,
                        terms.From(k),
                        Math.Min(SumsAtOnce, extras - k),
                        length,
                        crosses[a] + k
                    );
            }
        }

        team.Sync();
        DoubleRows factor = StratumFactors.From(((long)fit * chunks.StratumCount + stratum) * extras);
        for (int a = first + team.Member; a < end; a += team.Members)
            SmallCholesky.SolveLower<T, V>(team, factor, extras, crosses[a]);
    }

    /// <summary>Adds to some sums the products of a column with as many rows of terms, up to four.</summary>
    [MethodImpl(AggressiveOptimization)]
    private static void AddProducts<T, V>(T team, Doubles column, DoubleRows terms, int count, int length, Doubles sums)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        Doubles terms0 = terms[0];
        Doubles terms1 = terms[Math.Min(1, count - 1)];
        Doubles terms2 = terms[Math.Min(2, count - 1)];
        Doubles terms3 = terms[count - 1];
        V sum0 = 0;
        V sum1 = 0;
        V sum2 = 0;
        V sum3 = 0;
        for (int i = team.Member; i < length; i += team.Lanes)
        {
            V value = team.Load(column, i);
            sum0 = V.MultiplyAdd(value, team.Load(terms0, i), sum0);
            sum1 = V.MultiplyAdd(value, team.Load(terms1, i), sum1);
            sum2 = V.MultiplyAdd(value, team.Load(terms2, i), sum2);
            sum3 = V.MultiplyAdd(value, team.Load(terms3, i), sum3);
        }

        Add<T, V>(team, sums, 0, count, sum0);
        Add<T, V>(team, sums, 1, count, sum1);
        Add<T, V>(team, sums, 2, count, sum2);
        Add<T, V>(team, sums, 3, count, sum3);
    }

    [MethodImpl(AggressiveInlining)]
    private static void Add<T, V>(T team, Doubles sums, int place, int count, V value)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        double sum = team.SumLanes(value);
        if (team.Member == 0 && place < count)
            team.Set(sums, place, team.Get(sums, place) + sum);
    }
}
