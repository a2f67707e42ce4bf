using System.Diagnostics;
using CsCheck;

namespace VBackup.Tests.Unit;

/// <summary>Tries generated cases, the same ones on every run unless <c>VBACKUP_SEED</c> says otherwise.</summary>
public static class Seeded
{
    private static readonly ulong Seed = ulong.TryParse(Environment.GetEnvironmentVariable("VBACKUP_SEED"), out var seed) ? seed : 1;

    private static readonly TimeSpan FuzzingTime = TimeSpan.FromSeconds(
        int.TryParse(Environment.GetEnvironmentVariable("VBACKUP_FUZZ_SECONDS"), out var seconds) ? seconds : 3);

    /// <summary>The share of its usual number of cases that each test tries.</summary>
    private static readonly int Percent =
        int.TryParse(Environment.GetEnvironmentVariable("VBACKUP_CASES_PERCENT"), out var percent) ? percent : 100;

    public static void ForAll<T>(this Gen<T> cases, int count, Action<T> check) =>
        Run(cases, number => number < count * Percent / 100.0, check);

    public static void ForAll<T>(this Gen<T> cases, int count, Func<T, Task> check) =>
        cases.ForAll(count, value => check(value).GetAwaiter().GetResult());

    /// <summary>For a few seconds, and on a slow machine for some cases at least. Both outcomes have to occur.</summary>
    /// <param name="parses">Whether the input gave a value. A clear error is a no, and anything else is thrown.</param>
    public static void Fuzz(this Gen<byte[]> inputs, Func<byte[], bool> parses, int atLeast = 300)
    {
        var (running, outcomes) = (Stopwatch.StartNew(), new HashSet<bool>());
        Run(inputs, GoesOn, input => outcomes.Add(parses(input)));
        Assert.Equal(2, outcomes.Count);

        bool GoesOn(int number) =>
            number < atLeast * Percent / 100.0 || (number < atLeast && outcomes.Count < 2) || running.Elapsed < FuzzingTime;
    }

    private static void Run<T>(Gen<T> cases, Func<int, bool> goesOn, Action<T> check)
    {
        var random = new PCG(stream: 1, Seed);
        for (var number = 0; goesOn(number); number++)
        {
            var value = cases.Generate(random, null, out _);
            try
            {
                check(value);
            }
            catch (Exception error)
            {
                var shown = value is byte[] bytes ? System.Text.Encoding.UTF8.GetString(bytes) : Check.Print(value);
                throw new InvalidOperationException($"Case {number} of seed {Seed}: {shown}", error);
            }
        }
    }
}
