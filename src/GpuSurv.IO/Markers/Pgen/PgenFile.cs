namespace GpuSurv.IO;

/// <summary>PLINK 2's .pgen file, with its lists of variants and of subjects. The effect allele is ALT.</summary>
internal sealed class PgenFile : VariantFile
{
    private readonly PlaceList<PgenRecord> records = new();
    private readonly bool hasDosages;

    public PgenFile(StampedFile file, CancellationToken cancellation)
        : this(file, SampleFile.Read(Beside(file, ".psam", ".fam")), cancellation) { }

    private PgenFile(StampedFile file, SampleList samples, CancellationToken cancellation)
        : base(file, samples)
    {
        string pvar = Beside(file, ".pvar", ".pvar.zst", ".bim");
        foreach (Marker marker in PvarFile.Read(pvar))
        {
            cancellation.ThrowIfCancellationRequested();
            Variants.Add(marker);
        }

        if (Count == 0)
            throw new InputException($"{Path.GetFileName(pvar)} lists no variants.");
        foreach (PgenRecord record in new PgenHeader(file, samples, Count, Path.GetFileName(pvar)).Records())
        {
            records.Add(record);
            hasDosages |= record.Dosages != PgenDosages.None;
        }
    }

    protected override bool HasDosages => hasDosages;

    protected override IVariantDecoder OpenDecoder(int firstVariant) =>
        new PgenDecoder(Source, records, Subjects.Count);

    /// <summary>The first file that exists with the same name and one of some endings.</summary>
    private static string Beside(StampedFile file, params string[] endings)
    {
        string[] paths = Array.ConvertAll(endings, ending => Path.ChangeExtension(file.Path, ending));
        return Array.Find(paths, File.Exists)
            ?? throw new InputException(
                $"The file '{paths[0]}' does not exist. "
                    + "PLINK 2's .pgen, .pvar and .psam files must lie side by side under one name."
            );
    }
}
