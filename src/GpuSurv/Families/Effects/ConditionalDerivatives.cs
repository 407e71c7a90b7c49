using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace GpuSurv.Families.Effects;

/// <summary>
/// The chain rule for a block's log-likelihood given its effects: the score ∇ℓ at each node, and the posterior mean of
/// the Hessian ∇²ℓ. An episode's ℓ depends on the cumulative hazards H₀ and H₁ of its two stretches, where
/// <code>
/// H_h  = Σ_strands e_s·m_sh                    e_s = exp(Σ_terms z_st·b_t)
/// m_sh = Σ_pieces exp(β'x)·(Λ(to) − Λ(from))   b_t = Σ_variables L_tv·u_v
/// </code>
/// The kernel gives ℓ_h and ℓ_hk, the derivatives by the H, and the frailties e. The coefficients β and the baseline's
/// values Λ act through the masses m, in which β'x includes any offset, and the loadings L through the effects b.
/// </summary>
internal sealed unsafe class ConditionalDerivatives
{
    private const int MostTerms = EffectKernel.Dimensions;

    // Where the scratch rows of each kind begin. The methods of the same names say what they hold.
    private const int HazardSlopeRows = 0;
    private const int CrossDerivativeRows = HazardSlopeRows + 2 * MostTerms;
    private const int EffectScoreRows = CrossDerivativeRows + 2 * MostTerms;
    private const int EffectHessianRows = EffectScoreRows + MostTerms;
    private const int SpareRows = EffectHessianRows + MostTerms * MostTerms;
    private const int ScratchRows = SpareRows + 2;

    private readonly Integrator integrator;
    private readonly ClusterLayout layout;
    private readonly EffectStructure structure;
    private readonly JumpSupport support;
    private readonly ScoreTable scores;
    private readonly int width;
    private readonly int groups;
    private readonly NodeRows rows;
    private readonly double[] scratch;

    // For each block of a cluster, the loadings that act in it.
    private readonly BlockLoading[][] loadingsByBlock;

    // ∇m for each mass of the episode, as sparse vectors end to end. Mass 2s + h is that of strand s in stretch h.
    private readonly List<Derivative> massGradients = [];
    private readonly List<int> massGradientStarts = [];

    // Of the block that is being read.
    private BlockLoading[] loadings = [];
    private PosteriorTable table;

    /// <param name="integrator">Has the point.</param>
    /// <param name="support">The groups, whose coordinates come before the parameters'.</param>
    /// <param name="scores">Takes each block's ∇ℓ.</param>
    public ConditionalDerivatives(Integrator integrator, JumpSupport support, ScoreTable scores)
    {
        this.integrator = integrator;
        this.support = support;
        this.scores = scores;
        layout = integrator.Layout;
        structure = layout.Structure;
        width = integrator.Width;
        groups = support.Groups.Length;
        rows = new(width);
        scratch = GC.AllocateArray<double>(ScratchRows * width, pinned: true);
        loadingsByBlock = [.. Enumerable.Range(0, structure.Blocks).Select(LoadingsOf)];
    }

    /// <param name="block">Counted within its cluster.</param>
    /// <param name="posterior">Its rows.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void BeginBlock(int block, PosteriorTable posterior)
    {
        loadings = loadingsByBlock[block];
        table = posterior;
        scratch.AsSpan((EffectScoreRows * width)..(SpareRows * width)).Clear();
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddEpisode(int episode, EpisodeTable own, HalfMatrix hessian)
    {
        int firstStrand = layout.StrandStarts[episode];
        int strands = layout.StrandStarts[episode + 1] - firstStrand;
        int[] coefficients = structure.CoefficientOf[layout.Episodes[episode].Type];
        massGradients.Clear();
        massGradientStarts.Clear();
        massGradientStarts.Add(0);
        for (int mass = 0; mass < 2 * strands; mass++)
            DifferentiateMass(firstStrand, mass, coefficients, own, hessian);
        AddAmongMasses(strands, own, hessian);
        for (int term = 0; term < structure.Terms; term++)
        {
            DifferentiateByEffect(term, firstStrand, strands, own);
            AddBetweenEffectAndMasses(term, firstStrand, strands, own, hessian);
        }
    }

    /// <summary>From the effects to the loadings: ∂ℓ/∂L_tv = u_v·∂ℓ/∂b_t, and likewise twice.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void EndBlock(HalfMatrix hessian)
    {
        double* weighted = Spare(0);
        int[] places = hessian.Places;
        foreach (BlockLoading loading in loadings)
        {
            double* variable = table.Variable(loading.Variable);
            rows.Multiply(scores.Row(loading.Coordinate), EffectScore(loading.Term), variable);
            rows.Multiply(weighted, table.Weights, variable);
            Span<double> target = hessian.Row(loading.Coordinate);
            foreach (BlockLoading other in loadings)
            {
                double mean = rows.Dot(
                    weighted,
                    EffectHessian(loading.Term, other.Term),
                    table.Variable(other.Variable)
                );
                target[places[other.Coordinate]] += mean / 2;
            }
        }
    }

    private BlockLoading[] LoadingsOf(int block)
    {
        List<BlockLoading> own = [];
        foreach ((int at, Loading loading) in structure.Loadings.Index())
        {
            if (loading.Block == block || loading.IsShared)
                own.Add(new(groups + structure.Columns.Length + at, loading.Term, loading.Variable));
        }

        return [.. own];
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double* Scratch(int row) => (double*)Unsafe.AsPointer(ref scratch[row * width]);

    /// <summary>∂H_h/∂b_t of the episode.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double* HazardSlope(int term, int stretch) => Scratch(HazardSlopeRows + 2 * term + stretch);

    /// <summary>∂ℓ_h/∂b_t of the episode.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double* CrossDerivative(int term, int stretch) => Scratch(CrossDerivativeRows + 2 * term + stretch);

    /// <summary>∂ℓ/∂b_t of the block so far.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double* EffectScore(int term) => Scratch(EffectScoreRows + term);

    /// <summary>∂²ℓ/∂b_t∂b_r of the block so far.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double* EffectHessian(int term, int other) => Scratch(EffectHessianRows + term * MostTerms + other);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double* Spare(int row) => Scratch(SpareRows + row);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<Derivative> MassGradient(int mass) =>
        CollectionsMarshal.AsSpan(massGradients)[massGradientStarts[mass]..massGradientStarts[mass + 1]];

    /// <summary>
    /// Lists ∇m: the coefficients, then the values at each piece's ends. With ∂ℓ/∂m = ℓ_h·e_s, it adds ∂ℓ/∂m·∇m to the
    /// score and E[∂ℓ/∂m]·∇²m to the Hessian.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void DifferentiateMass(int firstStrand, int mass, int[] coefficients, EpisodeTable own, HalfMatrix hessian)
    {
        int strand = firstStrand + mass / 2;
        int stretch = mass % 2;
        int start = massGradients.Count;
        double* byMass = Spare(0);
        double meanByMass = 0;
        for (int at = layout.PieceStarts[strand]; at < layout.PieceStarts[strand + 1]; at++)
        {
            Piece piece = layout.Pieces[at];
            int from = stretch == 0 ? piece.From : piece.Middle;
            int to = stretch == 0 ? piece.Middle : piece.To;
            bool holdsNoJump = support.Reached[from] == support.Reached[to] && support.Share[from] == support.Share[to];
            if (holdsNoJump)
                continue;

            // A mass with no jump in it needs no work at the nodes, so that waits for the first piece that has one.
            if (massGradients.Count == start)
            {
                rows.Multiply(byMass, own.FirstDerivative(stretch), own.Frailty(mass / 2));
                meanByMass = rows.Dot(table.Weights, byMass);
                foreach (int coefficient in coefficients)
                    massGradients.Add(new(groups + coefficient, 0));
            }

            AddPiece(at, from, to, start, coefficients, meanByMass, hessian);
        }

        massGradientStarts.Add(massGradients.Count);
        foreach (Derivative derivative in MassGradient(mass))
            rows.Add(scores.Row(derivative.Coordinate), derivative.Value, byMass);
    }

    /// <summary>
    /// A piece's mass p = exp(β'x)·(Λ(to) − Λ(from)) has the derivatives p·x by β and ±exp(β'x) by the two values. Its
    /// second derivatives are those times x.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void AddPiece(
        int at,
        int from,
        int to,
        int start,
        int[] coefficients,
        double meanByMass,
        HalfMatrix hessian
    )
    {
        int firstValue = massGradients.Count;
        double risk = integrator.Risks[at];
        double pieceMass = risk * (integrator.Cumulative[to] - integrator.Cumulative[from]);
        AddValueAt(from, -risk);
        AddValueAt(to, risk);
        Span<Derivative> listed = CollectionsMarshal.AsSpan(massGradients);
        ReadOnlySpan<double> x = layout.Row(layout.Pieces[at].Row);
        int[] places = hessian.Places;
        for (int j = 0; j < x.Length; j++)
        {
            listed[start + j].Value += pieceMass * x[j];
            Span<double> target = hessian.Row(groups + coefficients[j]);
            foreach (Derivative byValue in listed[firstValue..])
                target[places[byValue.Coordinate]] += meanByMass * x[j] * byValue.Value;
            for (int k = 0; k < x.Length; k++)
                target[places[groups + coefficients[k]]] += meanByMass * pieceMass * x[j] * x[k] / 2;
        }

        // One piece ends where the next begins, so their entries there can be joined.
        bool followsPiece = firstValue > start + x.Length;
        if (followsPiece && listed[firstValue - 1].Coordinate == listed[firstValue].Coordinate)
        {
            listed[firstValue - 1].Value += listed[firstValue].Value;
            massGradients.RemoveAt(firstValue);
        }
    }

    /// <summary>
    /// Lists a derivative by the baseline at a slot. That is its value after the group reached, or lies between that
    /// and its value after the group before.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void AddValueAt(int slot, double derivative)
    {
        int group = support.Reached[slot];
        double share = support.Share[slot];
        if (share < 1 && support.Continues(group))
            massGradients.Add(new(group - 1, derivative * (1 - share)));
        if (group >= 0)
            massGradients.Add(new(group, derivative * share));
    }

    /// <summary>For each pair of masses, adds E[ℓ_hk·e_s·e_r]·∇m_sh·∇m_rk' to the Hessian.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddAmongMasses(int strands, EpisodeTable own, HalfMatrix hessian)
    {
        double* weighted = Spare(0);
        int[] places = hessian.Places;
        for (int mass = 0; mass < 2 * strands; mass++)
        {
            Span<Derivative> gradient = MassGradient(mass);
            if (gradient.IsEmpty)
                continue;
            rows.Multiply(weighted, table.Weights, own.Frailty(mass / 2));
            for (int other = 0; other <= mass; other++)
            {
                Span<Derivative> otherGradient = MassGradient(other);
                if (otherGradient.IsEmpty)
                    continue;
                double mean = rows.Dot(weighted, own.SecondDerivative(mass % 2, other % 2), own.Frailty(other / 2));
                if (mean == 0)
                    continue;

                // The transpose will be added, which would count a mass with itself twice.
                if (other == mass)
                    mean *= 0.5;
                foreach (Derivative left in gradient)
                {
                    Span<double> target = hessian.Row(left.Coordinate);
                    foreach (Derivative right in otherGradient)
                        target[places[right.Coordinate]] += mean * left.Value * right.Value;
                }
            }
        }
    }

    /// <summary>
    /// ∂H_h/∂b_t = Σ_s z_st·m_sh·e_s. From it follow ∂ℓ/∂b_t = Σ_h ℓ_h·∂H_h/∂b_t and ∂ℓ_h/∂b_t = Σ_k ℓ_hk·∂H_k/∂b_t.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void DifferentiateByEffect(int term, int firstStrand, int strands, EpisodeTable own)
    {
        for (int stretch = 0; stretch < 2; stretch++)
        {
            double* slope = HazardSlope(term, stretch);
            rows.Clear(slope);
            for (int strand = firstStrand; strand < firstStrand + strands; strand++)
            {
                double factor = layout.Term(strand, term) * integrator.Mass(strand, stretch);
                rows.Add(slope, factor, own.Frailty(strand - firstStrand));
            }
        }

        double* first = HazardSlope(term, 0);
        double* second = HazardSlope(term, 1);
        rows.Add(EffectScore(term), own.FirstDerivative(0), first, own.FirstDerivative(1), second);
        for (int stretch = 0; stretch < 2; stretch++)
        {
            double* cross = CrossDerivative(term, stretch);
            rows.Clear(cross);
            rows.Add(cross, own.SecondDerivative(stretch, 0), first, own.SecondDerivative(stretch, 1), second);
        }
    }

    /// <summary>
    /// For each mass, c = ∂²ℓ/∂m_sh∂b_t = e_s·(∂ℓ_h/∂b_t + z_st·ℓ_h). It adds z_sr·m_sh·c to ∂²ℓ/∂b_t∂b_r, and
    /// E[u_v·c]·∇m_sh to the Hessian's row of each loading L_tv.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddBetweenEffectAndMasses(int term, int firstStrand, int strands, EpisodeTable own, HalfMatrix hessian)
    {
        double* mixed = Spare(0);
        double* weighted = Spare(1);
        int[] places = hessian.Places;
        int terms = structure.Terms;
        for (int mass = 0; mass < 2 * strands; mass++)
        {
            Span<Derivative> gradient = MassGradient(mass);
            if (gradient.IsEmpty)
                continue;
            int strand = firstStrand + mass / 2;
            int stretch = mass % 2;
            rows.Clear(mixed);
            rows.Add(mixed, 1, CrossDerivative(term, stretch));
            rows.Add(mixed, layout.Term(strand, term), own.FirstDerivative(stretch));
            rows.Multiply(mixed, mixed, own.Frailty(mass / 2));
            for (int other = 0; other < terms; other++)
                rows.Add(
                    EffectHessian(term, other),
                    layout.Term(strand, other) * integrator.Mass(strand, stretch),
                    mixed
                );

            rows.Multiply(weighted, table.Weights, mixed);
            foreach (BlockLoading loading in loadings)
            {
                if (loading.Term != term)
                    continue;
                double mean = rows.Dot(weighted, table.Variable(loading.Variable));
                Span<double> target = hessian.Row(loading.Coordinate);
                foreach (Derivative derivative in gradient)
                    target[places[derivative.Coordinate]] += mean * derivative.Value;
            }
        }
    }

    /// <summary>An entry of a sparse gradient.</summary>
    private record struct Derivative(int Coordinate, double Value);

    private readonly record struct BlockLoading(int Coordinate, int Term, int Variable);
}
