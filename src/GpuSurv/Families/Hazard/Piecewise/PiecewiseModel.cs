using GpuSurv.Contracts;
using GpuSurv.Families.Hazard.Piecewise;

namespace GpuSurv;

/// <summary>Proportional hazards with a baseline hazard that is constant between cuts (Wu and Cook 2015).</summary>
public sealed record PiecewiseModel : EventModel
{
    internal const int DefaultPieces = 4;

    /// <summary>The inner break-points, in increasing order. By default, as <see cref="Pieces"/> says.</summary>
    public IReadOnlyList<double>? Cuts { get; init; }

    /// <summary>
    /// The number of pieces, at equal steps of Turnbull's curve, when no cuts are given. If it is never set there are
    /// four, and cuts are added where the data reject those.
    /// </summary>
    public int Pieces
    {
        get => FixedPieces ?? DefaultPieces;
        init => FixedPieces = value;
    }

    internal int? FixedPieces { get; init; }

    internal override Family<Cohort> Family => new PiecewiseFamily(this);

    internal override bool IsDefault => Cuts is null && Pieces == DefaultPieces;
}
