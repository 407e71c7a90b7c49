using System.Globalization;
using GpuSurv.Data.Cohorts;

namespace GpuSurv.IO;

/// <summary>
/// GCTA's sparse genetic relationship matrix. The .grm.id file has a family's and a member's id on each line. The
/// .grm.sp file has two of its lines, counted from 0, and their relationship, which is about twice their kinship. An
/// entry is divided by the root of the two subjects' own entries, so the matrix may have any scale.
/// </summary>
internal static class SparseGrm
{
    private const int Fields = 3;

    public static void Read(string path, string idPath, KinshipsBuilder builder, CancellationToken cancellation)
    {
        ReadIds(idPath, builder, cancellation);
        string idFile = PairLines.NameOf(idPath);
        double[] diagonal = new double[builder.Subjects];
        List<(int First, int Second, double Value)> entries = [];
        using var lines = new PairLines(path, cancellation);
        while (lines.Next())
        {
            lines.RequireWords(Fields);
            int first = Place(lines, 0, diagonal.Length, idFile);
            int second = Place(lines, 1, diagonal.Length, idFile);
            double value = lines.Number(2);
            if (first == second)
                diagonal[first] = value;
            else
                entries.Add((first, second, value));
            lines.RequireRoom(entries.Count);
        }

        RequireWhole(diagonal, entries.Count, lines.Name, idFile);
        lines.WarnIfUnended(builder);
        double Own(int subject) => diagonal[subject] > 0 ? diagonal[subject] : 1;
        foreach ((int first, int second, double value) in entries)
        {
            double kinship = value / Math.Sqrt(Own(first) * Own(second)) / 2;
            if (kinship > KinshipsBuilder.LargestKinship)
            {
                throw new InputException(
                    $"In {lines.Name}, subjects {first} and {second} have a relationship of {value}, which is more "
                        + "than they have with themselves. The file is damaged."
                );
            }

            builder.Add(first, second, kinship);
        }
    }

    private static void ReadIds(string path, KinshipsBuilder builder, CancellationToken cancellation)
    {
        using var lines = new PairLines(path, cancellation);
        int fields = 0;
        while (lines.Next())
        {
            // PLINK 2 may write a header, and leave out the families.
            string[] words = lines.Words;
            if (fields == 0)
            {
                fields = Math.Min(2, words.Length);
                if (words[0] is "#FID" or "#IID")
                    continue;
            }

            lines.RequireWords(fields);
            int place = builder.Subjects;
            if (builder.Subject(fields == 1 ? null : words[0], words[^1]) != place)
                throw lines.Fault($"repeats the id {Wording.Quote(string.Join(' ', words))}.");
            lines.RequireRoom(builder.Subjects);
        }

        if (builder.Subjects == 0)
            throw new InputException($"{lines.Name} names no subject.");
    }

    private static int Place(PairLines lines, int field, int subjects, string idFile)
    {
        string word = lines.Words[field];

        // R writes a round number as 1e+05.
        bool isNumber = double.TryParse(word, NumberStyles.Float, CultureInfo.InvariantCulture, out double place);
        if (isNumber && double.IsInteger(place) && place >= 0 && place < subjects)
            return (int)place;
        throw lines.Fault(
            $"has {Wording.Quote(word)} for a subject. The {Wording.Count(subjects, "subject")} of {idFile} count "
                + $"from 0 to {subjects - 1}. Check that the two files belong together."
        );
    }

    /// <summary>GCTA writes the subjects in order, and ends each with its own entry.</summary>
    private static void RequireWhole(double[] diagonal, int pairs, string name, string idFile)
    {
        int last = Array.FindLastIndex(diagonal, own => own != 0);
        if (last < 0 && pairs == 0)
            throw new InputException($"{name} is empty.");
        if (last >= 0 && last < diagonal.Length - 1)
        {
            throw new InputException(
                $"{name} ends after {last + 1:N0} of the {diagonal.Length:N0} subjects of {idFile}. "
                    + "It was cut off, or the two files do not belong together."
            );
        }
    }
}
