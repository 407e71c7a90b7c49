namespace GpuSurv.Kernels;

/// <summary>
/// Conjugate gradients, preconditioned by the diagonal, on the coordinates that are inside the box and away from the
/// penalty's kink. There the penalty is linear. The search ends when a coordinate reaches zero or the box.
/// </summary>
internal static class FaceSearch
{
    /// <summary>Returns the penalty's change, without the ridge.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static double Run<T, V>(T team, in QuadraticModel model, double goal, int steps)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int padded = Doubles.Pad(model.Size);
        for (int a = team.Member; a < (steps > 0 ? model.Size : 0); a += team.Members)
        {
            double value = team.Get(model.Value, a);
            double factor = team.Get(model.Factor, a);
            if (model.MovingTangent != 0 && factor != 0)
            {
                team.Set(
                    model.Slope,
                    a,
                    model.Penalty.Slope(model.Lambda, factor, value, team.Get(model.LeastSlope, a))
                );
            }
            bool free =
                value > team.Get(model.Low, a)
                && value < team.Get(model.High, a)
                && team.Get(model.BlockSize, a) == 1
                && (value != 0 || team.Get(model.Slope, a) == 0);
            team.Set(model.Free, a, free ? 1.0 : 0.0);
            team.Set(model.Direction, a, 0);
        }

        double change = 0;
        double previous = Penalty.Wall;
        for (int step = 0; step < steps; step++)
        {
            team.Sync();
            V weighted = 0;
            V largest = 0;
            for (int a = team.Member; a < padded; a += team.Lanes)
            {
                V residual = Residual<T, V>(team, model, a);
                weighted += residual * residual * team.Load(model.Inverse, a);
                largest = Elementary.Max(largest, V.Abs(residual));
            }

            double norm = team.SumLanes(weighted);
            bool done = team.MaxLanes(largest) <= 0.5 * goal;
            for (int a = team.Member; a < padded; a += team.Lanes)
            {
                V direction =
                    team.Load(model.Direction, a) * (norm / previous)
                    - Residual<T, V>(team, model, a) * team.Load(model.Inverse, a);
                team.Store(model.Direction, a, direction);
                team.Store(model.Image, a, 0);
            }

            team.Sync();
            for (int a = 0; a < (done ? 0 : model.Size); a++)
            {
                if (team.Get(model.Direction, a) != 0)
                {
                    QuadraticModel.AddRow<T, V>(
                        team,
                        model.Image,
                        model.Hessian[a],
                        team.Get(model.Direction, a),
                        padded
                    );
                }
            }

            V curvature = 0;
            V blocked = 0;
            V rise = 0;
            for (int a = team.Member; a < padded; a += team.Lanes)
            {
                V direction = team.Load(model.Direction, a);
                V value = team.Load(model.Value, a);
                curvature += direction * V.MultiplyAdd(team.Load(model.Ridge, a), direction, team.Load(model.Image, a));
                blocked = Elementary.Max(
                    blocked,
                    V.IfEqual(direction, 0, 0, V.Abs(direction / (Limit<T, V>(team, model, a) - value)))
                );
                rise += direction * V.IfLess(value, 0, -team.Load(model.Slope, a), team.Load(model.Slope, a));
            }

            // Lengths are kept as reciprocals, which stay finite where the curvature vanishes.
            double ideal = team.SumLanes(curvature) / Scalar.Max(norm, 1 / Penalty.Wall);
            double limit = team.MaxLanes(blocked);
            double length = done || limit == 0 ? 0 : 1 / Scalar.Max(ideal, limit);
            change += length * team.SumLanes(rise);
            for (int a = team.Member; a < padded; a += team.Lanes)
            {
                V direction = team.Load(model.Direction, a);
                V edge = Limit<T, V>(team, model, a);
                V value = team.Load(model.Value, a);
                V moved = V.MultiplyAdd(direction, length, value);
                team.Store(
                    model.Value,
                    a,
                    V.IfLess(V.Abs(edge - value) * (1 - 1e-12), V.Abs(direction * length), edge, moved)
                );
                team.Store(
                    model.Gradient,
                    a,
                    V.MultiplyAdd(team.Load(model.Image, a), length, team.Load(model.Gradient, a))
                );
            }

            previous = norm;
            if (done || limit >= ideal)
                steps = 0;
        }

        team.Sync();
        return change;
    }

    [MethodImpl(AggressiveInlining)]
    private static V Residual<T, V>(T team, in QuadraticModel model, int a)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        V value = team.Load(model.Value, a);
        V slope = team.Load(model.Slope, a);
        return team.Load(model.Free, a)
            * (
                V.MultiplyAdd(team.Load(model.Ridge, a), value, team.Load(model.Gradient, a))
                + V.IfLess(value, 0, -slope, slope)
            );
    }

    /// <summary>
    /// The first thing that a coordinate meets along the direction: the box, or zero where the penalty has a kink.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private static V Limit<T, V>(T team, in QuadraticModel model, int a)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        V value = team.Load(model.Value, a);
        V edge = V.IfLess(team.Load(model.Direction, a), 0, team.Load(model.Low, a), team.Load(model.High, a));
        return V.IfEqual(team.Load(model.Slope, a), 0, edge, V.IfLess(edge * value, 0, 0, edge));
    }
}
