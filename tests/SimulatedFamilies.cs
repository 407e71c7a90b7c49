using MathNet.Numerics.Distributions;

namespace GpuSurv;

/// <summary>One shape of family. Parents come before their children.</summary>
/// <param name="Members">All of them, analysed or not.</param>
internal sealed record Pedigree(Pedigree.Member[] Members)
{
    public static Pedigree Single { get; } = new([new()]);

    public static Pedigree Twins { get; } = new([new(), new(Father: 0, Mother: 0)]);

    public static Pedigree ParentAndChild { get; } = new([new(), new(IsSeen: false), new(0, 1)]);

    /// <summary>The children of two siblings.</summary>
    public static Pedigree Cousins { get; } = Clan(children: 2, grandchildren: 1, eldersAreSeen: false);

    public int Size => Members.Count(member => member.IsSeen);

    public static Pedigree Siblings(int count, bool withParents = false) =>
        new([new(IsSeen: withParents), new(IsSeen: withParents), .. Enumerable.Repeat(new Member(0, 1), count)]);

    /// <summary>A couple, their children, each child's partner, and their children.</summary>
    public static Pedigree Clan(int children, int grandchildren, bool eldersAreSeen = true)
    {
        List<Member> members = [new(IsSeen: eldersAreSeen), new(IsSeen: eldersAreSeen)];
        for (int child = 0; child < children; child++)
        {
            int place = members.Count;
            members.AddRange(new(0, 1, eldersAreSeen), new(IsSeen: eldersAreSeen));
            members.AddRange(Enumerable.Repeat(new Member(place, place + 1), grandchildren));
        }

        return new([.. members]);
    }

    /// <summary>Of member a with an earlier or the same member b.</summary>
    public double Kinship(int a, int b)
    {
        if (a < b)
            return Kinship(b, a);
        if (a == b)
            return 0.5;
        return Members[a].IsFounder ? 0 : (Kinship(Members[a].Father, b) + Kinship(Members[a].Mother, b)) / 2;
    }

    /// <summary>
    /// A founder has no parents, and a member whose two parents are one is that one's identical twin.
    /// </summary>
    internal readonly record struct Member(int Father = -1, int Mother = -1, bool IsSeen = true)
    {
        public Member()
            : this(-1) { }

        public bool IsFounder => Father < 0;
    }
}

/// <summary>
/// Families of mixed shapes, through which alleles and risks are passed down. Subject i is called s{i}.
/// </summary>
internal sealed class SimulatedFamilies
{
    private readonly Pedigree[] families;

    // By family: the place of its first analysed member.
    private readonly int[] firsts;

    // Every founder, with its family.
    private readonly (int Family, int Member)[] founders;

    /// <param name="subjects">About how many are analysed.</param>
    /// <param name="shapes">With the share of the subjects who are in such a family.</param>
    public SimulatedFamilies(int subjects, params (Pedigree Shape, double Share)[] shapes)
    {
        int CountOf((Pedigree Shape, double Share) each) => (int)Math.Round(subjects * each.Share / each.Shape.Size);
        families = [.. shapes.SelectMany(each => Enumerable.Repeat(each.Shape, CountOf(each)))];
        firsts = new int[families.Length];
        List<(int, int)> found = [];
        for (int family = 0; family < families.Length; family++)
        {
            Pedigree.Member[] members = families[family].Members;
            firsts[family] = Subjects;
            Subjects += families[family].Size;
            found.AddRange(members.Index().Where(each => each.Item.IsFounder).Select(each => (family, each.Index)));
        }

        founders = [.. found];
        Ids = [.. Enumerable.Range(0, Subjects).Select(i => $"s{i}")];
    }

    public int Subjects { get; }

    public string[] Ids { get; }

    /// <summary>Each subject's family.</summary>
    public string[] Labels => [.. families.SelectMany((shape, family) => Enumerable.Repeat($"f{family}", shape.Size))];

    /// <summary>The true kinships.</summary>
    public IEnumerable<(string First, string Second, double Kinship)> Pairs =>
        from family in Enumerable.Range(0, families.Length)
        let seen = families[family].Members.Index().Where(each => each.Item.IsSeen).Select(each => each.Index).ToArray()
        from a in Enumerable.Range(0, seen.Length)
        from b in Enumerable.Range(0, a)
        let kinship = families[family].Kinship(seen[a], seen[b])
        where kinship > 0
        select (Ids[firsts[family] + a], Ids[firsts[family] + b], kinship);

    /// <summary>Writes the true kinships as PLINK 2 would, and returns the file's name.</summary>
    public string WritePairs(string path)
    {
        static string Line((string First, string Second, double Kinship) pair) =>
            FormattableString.Invariant($"{pair.First}\t{pair.Second}\t50000\t0.1\t0.01\t{pair.Kinship}");
        File.WriteAllLines(path, Pairs.Select(Line).Prepend("#IID1\tIID2\tNSNP\tHETHET\tIBS0\tKINSHIP"));
        return path;
    }

    /// <summary>Each subject's log hazard ratio: a breeding value, and a normal term that its family shares.</summary>
    /// <param name="random">Of the draws.</param>
    /// <param name="inherited">The variance of the first.</param>
    /// <param name="shared">That of the second.</param>
    public double[] Risks(Random random, double inherited, double shared)
    {
        double Draw(double variance) => Normal.Sample(random, 0, Math.Sqrt(variance));
        List<double> risks = [];
        foreach (Pedigree family in families)
        {
            double home = Draw(shared);
            List<double> values = [];
            foreach ((int father, int mother, bool isSeen) in family.Members)
            {
                double ofParents = father < 0 ? 0 : (values[father] + values[mother]) / 2;
                double ownShare = father == mother ? 0 : 0.5;
                values.Add(ofParents + Draw(inherited * (father < 0 ? 1 : ownShare)));
                if (isSeen)
                    risks.Add(home + values[^1]);
            }
        }

        return [.. risks];
    }

    /// <summary>
    /// Lists the carriers of an allele that the founders have with some frequency, and pass on by Mendel's law.
    /// </summary>
    /// <param name="state">Of the draws.</param>
    /// <param name="frequency">Of the allele.</param>
    /// <param name="carriers">Cleared first.</param>
    public void Drop(ulong state, double frequency, List<(int Subject, int Copies)> carriers)
    {
        const int MostMembers = 256;
        carriers.Clear();
        Span<byte> alleles = stackalloc byte[MostMembers];
        double scale = 1 / Math.Log(1 - frequency);
        int open = -1;

        // The gaps between the founders' chromosomes that have the allele are geometric.
        long Gap() => 1 + (long)(scale * Math.Log(1 - (SimulatedGenotypes.Next(ref state) >> 11) / (double)(1L << 53)));
        for (long chromosome = Gap() - 1; chromosome < 2L * founders.Length; chromosome += Gap())
        {
            (int family, int member) = founders[chromosome / 2];
            if (family != open && open >= 0)
                PassDown(open, alleles, ref state, carriers);
            open = family;
            alleles[member] |= (byte)(1 << (int)(chromosome % 2));
        }

        if (open >= 0)
            PassDown(open, alleles, ref state, carriers);
    }

    /// <summary>Takes the founders' two alleles as two bits, and leaves them cleared.</summary>
    private void PassDown(int family, Span<byte> alleles, ref ulong state, List<(int, int)> carriers)
    {
        Pedigree.Member[] members = families[family].Members;
        int subject = firsts[family];
        for (int k = 0; k < members.Length; k++)
        {
            (int father, int mother, bool isSeen) = members[k];
            if (father >= 0)
            {
                int coins = (int)SimulatedGenotypes.Next(ref state);
                int passed = (alleles[father] >> (coins & 1) & 1) | (alleles[mother] >> (coins >> 1 & 1) & 1) << 1;
                alleles[k] = father == mother ? alleles[father] : (byte)passed;
            }

            if (isSeen && alleles[k] != 0)
                carriers.Add((subject, alleles[k] == 3 ? 2 : 1));
            subject += isSeen ? 1 : 0;
        }

        alleles[..members.Length].Clear();
    }
}
