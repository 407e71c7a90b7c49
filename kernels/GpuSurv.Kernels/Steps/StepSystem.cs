namespace GpuSurv.Kernels;

/// <summary>
/// Newton's equations over a set of jumps, by conjugate gradients. The preconditioner is the sum of the EM algorithm's
/// scaling, which suits smooth changes and exact times, and the convex minorant algorithm's, which suits moving mass between neighbours.
/// </summary>
internal static class StepSystem
{
    private const int MostIterations = 200;

    // Jumps that the data cannot tell apart make the Hessian singular.
    private const double Ridge = 1e-11;

    /// <summary>Lists the marked jumps and prepares the preconditioner. Returns their number.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static int Gather<T, V>(T team, in StepState state, int fit)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        Doubles marks = state.InSet(fit), search = state.Search(fit);
        Ints set = state.Sets[fit], order = state.Data.EndOrder;
        int first = StepSums.Share<T, V>(team, state.Data.NodeCount, out int end), segments = state.Data.SegmentCount, count = 0;
        team.Sync();
        for (int k = first; k < end; k++)
        {
            count += (int)team.Get(marks, k);
            team.Set(search, k, 0);
        }

        int place = (int)team.SumBefore(count, out double total), size = (int)total;
        for (int k = first; k < end; k++)
        {
            if (team.Get(marks, k) != 0)
                team.Set(set, place++, k);
        }

        if (team.Member == 0)
            team.Set(set, size, state.Data.NodeCount);
        var ends = new DoubleRows(state.Ends[fit], segments);
        for (int i = team.Member; i < segments; i += team.Lanes)
        {
            V u = team.Load(state.Risk(fit), i), bend = V.Abs(StepSums.OfRow<T, V>(team, state, state.Bends(fit)[StepRows.Event], i)) * u * u;
            bend = V.IfLess(0, team.Load(state.Spans(fit)[StepRows.Event], i), bend, 0);
            for (int which = 0; which < 2 * state.Data.Stretches - 1; which++)
                team.Store(ends[which], i, which == StepRows.Left || which == StepRows.Right ? bend : 0);
        }

        team.Sync();
        for (int j = team.Member; j < size; j += team.Members)
        {
            int k = team.Get(set, j), last = team.Get(state.Data.EndsFrom, k);
            double intensity = team.Get(state.Intensity(fit), k), sum = 1e-2 * intensity * intensity / size;
            for (int e = team.Get(state.Data.EndsFrom, team.Get(set, j + 1)); e < last; e++)
                sum += team.Get(ends.Start, team.Get(order, e));
            team.Set(state.Stiffness(fit), k, sum);
        }

        team.Sync();
        return size;
    }

    /// <summary>
    /// Adds to the step until the Hessian times what was added matches the remainder. It stops when the remainder's squared
    /// norm is below <paramref name="goal"/> plus <paramref name="share"/> of its first value, which it returns.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public static double Solve<T, V>(T team, in StepState state, int fit, int size, double goal, double share)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        Doubles remainder = state.Remainder(fit), search = state.Search(fit), scaled = state.Preconditioned(fit), stiffness = state.Stiffness(fit);
        Ints set = state.Sets[fit];
        double norm = Precondition<T, V>(team, state, fit, size), first = norm, memory = 0;
        goal += share * first;
        int iterations = norm > goal ? MostIterations : 0;
        for (int iteration = 0; iteration < iterations; iteration++)
        {
            for (int j = team.Member; j < size; j += team.Members)
            {
                int k = team.Get(set, j);
                team.Set(search, k, team.Get(scaled, k) + (iteration == 0 ? 0 : memory * team.Get(search, k)));
            }

            Multiply<T, V>(team, state, fit, search);
            double bend = 0;
            for (int j = team.Member; j < size; j += team.Members)
            {
                int k = team.Get(set, j);
                double along = team.Get(search, k), product = StepSums.At<T, V>(team, state, fit, k) + Ridge * team.Get(stiffness, k) * along;
                team.Set(scaled, k, product);
                bend += along * product;
            }

            // Where the loss bends down, the search direction still descends: follow it a bounded way and stop.
            bend = team.Sum(bend);
            double length = norm / Scalar.Max(Math.Abs(bend), bend > 0 ? 0 : 0.1 * norm);
            for (int j = team.Member; j < size; j += team.Members)
            {
                int k = team.Get(set, j);
                team.Set(state.Step(fit), k, team.Get(state.Step(fit), k) + length * team.Get(search, k));
                team.Set(remainder, k, team.Get(remainder, k) - length * team.Get(scaled, k));
            }

            double next = Precondition<T, V>(team, state, fit, size);
            memory = next / norm;
            norm = next;
            iterations = bend > 0 && norm > goal ? iterations : 0;
        }

        return first;
    }

    /// <summary>The Hessian times a vector, left in the risk-set sums.</summary>
    [MethodImpl(AggressiveInlining)]
    public static void Multiply<T, V>(T team, in StepState state, int fit, Doubles vector)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        StepSums.OverStretches<T, V>(team, state, fit, vector, state.Moves(fit));
        StepSums.Bend<T, V>(team, state, fit);
        StepSums.OverRiskSets<T, V>(team, state, fit, state.Changes(fit), 0);
    }

    [MethodImpl(AggressiveOptimization)]
    private static double Precondition<T, V>(T team, in StepState state, int fit, int size)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        Doubles remainder = state.Remainder(fit), stiffness = state.Stiffness(fit), jumps = state.Jumps(fit), intensity = state.Intensity(fit), scaled = state.Preconditioned(fit);
        Ints set = state.Sets[fit];
        double norm = 0;
        team.Sync();
        for (int j = team.Member; j < size; j += team.Members)
        {
            int k = team.Get(set, j), earlier = team.Get(set, Math.Max(0, j - 1));
            double here = team.Get(remainder, k), level = (here - team.Get(remainder, team.Get(set, j + 1))) / team.Get(stiffness, k);
            double value = level - (team.Get(remainder, earlier) - here) / team.Get(stiffness, earlier) + here * team.Get(jumps, k) / team.Get(intensity, k);
            team.Set(scaled, k, value);
            norm += value * here;
        }

        return team.Sum(norm);
    }
}
