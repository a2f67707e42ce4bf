namespace VBackup.Core.Platform;

/// <summary>Finds what a mistyped name was meant to be.</summary>
internal static class Spelling
{
    // Longer than any real name; keeps the comparison quick for absurd input.
    private const int LongestCompared = 100;

    public static string? Nearest(string word, IEnumerable<string> candidates) =>
        candidates.MinBy(candidate => Distance(word, candidate));

    /// <summary>Words a remedy: the likely name if one is close, or else the list of all names.</summary>
    public static string Suggest(string word, IReadOnlyCollection<string> candidates) =>
        Nearest(word, candidates) switch
        {
            null => "None is defined.",
            var nearest when Distance(word, nearest) <= 2 => $"Did you mean \"{nearest}\"?",
            _ => $"Choose from: {Words.List(candidates.Order(StringComparer.Ordinal))}.",
        };

    /// <summary>How many insertions, deletions, replacements and swaps of neighbours lie between two words.</summary>
    public static int Distance(string first, string second)
    {
        var a = first[..Math.Min(first.Length, LongestCompared)].ToLowerInvariant();
        var b = second[..Math.Min(second.Length, LongestCompared)].ToLowerInvariant();
        var edits = new int[a.Length + 1, b.Length + 1];
        for (var i = 0; i <= a.Length; i++)
        {
            for (var j = 0; j <= b.Length; j++)
            {
                edits[i, j] = i == 0 || j == 0
                    ? i + j
                    : Math.Min(
                        Math.Min(edits[i - 1, j], edits[i, j - 1]) + 1,
                        edits[i - 1, j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1));
                if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                {
                    edits[i, j] = Math.Min(edits[i, j], edits[i - 2, j - 2] + 1);
                }
            }
        }

        return edits[a.Length, b.Length];
    }
}
