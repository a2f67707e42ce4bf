using System.Text.RegularExpressions;
using VBackup.Core.Configuration;

namespace VBackup.Modules.Sync;

/// <summary>A file's mode as chmod takes it: octal, or such as <c>u=rw,go-w</c>.</summary>
internal static partial class ModeChange
{
    private const uint User = 0b100_111_000_000;
    private const uint Group = 0b010_000_111_000;
    private const uint Others = 0b001_000_000_111;
    private const uint Read = 0b100_100_100;
    private const uint Write = 0b010_010_010;
    private const uint Execute = 0b001_001_001;

    // The bits that a clause without u, g, o or a may change.
    // chmod leaves out the umask's bits, and the usual umask 022 is assumed.
    private const uint BitsOutsideUmask = 0b111_111_101_101;

    public static IEnumerable<OptionProblem> Validate(string key, string? change) =>
        change is null || Apply(change, 0) is not null
            ? []
            : [new(key, $"{key} must be a mode such as \"0640\" or \"u=rw,go=\", not \"{change}\".")];

    /// <summary>Returns the changed mode, or null if the change is not valid.</summary>
    public static uint? Apply(string? change, uint mode)
    {
        if (change is null)
        {
            return null;
        }

        if (Octal().IsMatch(change))
        {
            return Convert.ToUInt32(change, 8);
        }

        foreach (var clause in change.Split(',').Select(text => Clause().Match(text)))
        {
            if (!clause.Success)
            {
                return null;
            }

            var classes = Union(
                clause.Groups[1].Value,
                letter => letter switch { 'u' => User, 'g' => Group, 'o' => Others, _ => User | Group | Others });
            foreach (var action in clause.Groups[2].Captures.Select(capture => capture.Value))
            {
                var changeable = classes == 0 ? BitsOutsideUmask : classes;
                var bits = Union(action[1..], letter => Bits(letter, mode)) & changeable;
                mode = action[0] switch
                {
                    '+' => mode | bits,
                    '-' => mode & ~bits,
                    _ when classes == 0 => bits,
                    _ => (mode & ~classes) | bits,
                };
            }
        }

        return mode;
    }

    private static uint Union(string letters, Func<char, uint> bitsOf) =>
        letters.Aggregate(0u, (bits, letter) => bits | bitsOf(letter));

    private static uint Bits(char letter, uint mode) => letter switch
    {
        'r' => Read,
        'w' => Write,
        'x' => Execute,
        'X' => (mode & Execute) == 0 ? 0 : Execute,
        's' => 0b110_000_000_000,
        't' => 0b001_000_000_000,
        'u' => ((mode >> 6) & 7) * Execute,
        'g' => ((mode >> 3) & 7) * Execute,
        _ => (mode & 7) * Execute,
    };

    [GeneratedRegex("^0*[0-7]{1,4}$")]
    private static partial Regex Octal();

    [GeneratedRegex("^([ugoa]*)([-+=](?:[ugo]|[rwxXst]*))+$")]
    private static partial Regex Clause();
}
