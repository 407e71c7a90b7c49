namespace GpuSurv.IO;

/// <summary>Reads the variants of a .pvar file, or of a .bim file, which is one with no header.</summary>
internal static class PvarFile
{
    private static readonly string[] Bim = ["#CHROM", "ID", "CM", "POS", "ALT", "REF"];
    private static readonly string[] ShortBim = ["#CHROM", "ID", "POS", "ALT", "REF"];

    public static IEnumerable<Marker> Read(string path)
    {
        using var file = new SideFile(path);
        LineReader lines = file.Lines;
        Columns? columns = null;
        while (lines.Read())
        {
            string[] words = lines.Words();
            if (columns is not null || !words[0].StartsWith('#'))
            {
                string[] names = words.Length == ShortBim.Length ? ShortBim : Bim;
                columns ??= new(names, Math.Max(words.Length, names.Length), lines);
                yield return columns.Variant(words);
            }
            else if (words[0] == "#CHROM")
            {
                columns = new(words, words.Length, lines);
            }
        }
    }

    private sealed class Columns(string[] names, int count, LineReader lines)
    {
        private readonly int id = Find(names, "ID", lines);
        private readonly int position = Find(names, "POS", lines);
        private readonly int reference = Find(names, "REF", lines);
        private readonly int alternate = Find(names, "ALT", lines);

        public Marker Variant(string[] words)
        {
            // A field too many is a blank within a value, which would shift the alleles.
            if (words.Length != count)
                throw lines.Fault($"has {Wording.Count(words.Length, "field")}, not {count}: {Wording.List(names)}");
            return new(words[id])
            {
                Chromosome = words[0],
                Position = BedFile.ParsePosition(words[position])
                    ?? throw lines.Fault(
                        $"has the position {Wording.Quote(words[position])}, which is no whole number"
                    ),
                EffectAllele = words[alternate],
                OtherAllele = words[reference],
            };
        }

        private static int Find(string[] names, string name, LineReader lines) =>
            Array.IndexOf(names, name) is >= 0 and int place ? place : throw lines.Fault($"lacks the column {name}");
    }
}
