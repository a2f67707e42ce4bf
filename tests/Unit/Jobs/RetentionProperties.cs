using CsCheck;
using VBackup.Core.Jobs;

namespace VBackup.Tests.Unit.Jobs;

public sealed class RetentionProperties
{
    private static readonly DateTimeOffset Start = new(2025, 12, 1, 0, 0, 0, TimeSpan.Zero);
    private static readonly string[] Frames = ["DAILY", "WEEKLY", "UNLISTED"];

    private static readonly Gen<Retention> Rules = Gen.Select(
        Gen.Int[1, 5].Array[2], Gen.Int[0, 4].Array[4], Gen.Bool, (amounts, keep, byCalendar) => new Retention(
            [.. amounts.Zip(Frames, (amount, frame) => new FrameQuota(new Frame(frame, TimeSpan.Zero), amount))],
            byCalendar && keep.Sum() > 0
                ? new CalendarRetention { Daily = keep[0], Weekly = keep[1], Monthly = keep[2], Yearly = keep[3] }
                : null));

    // Times in any order: the clock may have been set back before the last one, which is the one just made.
    private static readonly Gen<(DatedArchive Archive, bool IsDamaged)[]> Stores = Gen.Select(
            Gen.OneOf(Gen.Int[0, 100], Gen.Int[0, 30_000]), Gen.Int[0, 2], Gen.Int[0, 4])
        .Array[0, 40]
        .Select(Gen.Int[0, 30_000], (older, now) => older.Append((now, 0, 1))
            .Select((made, number) =>
                (new DatedArchive($"{number}", Frames[made.Item2], Start.AddHours(made.Item1).AddSeconds(number)), made.Item3 == 0))
            .ToArray());

    [Fact]
    public void The_new_backup_and_other_frames_stay_and_pruning_twice_takes_no_more() => Gen.Select(Rules, Stores).ForAll(5000, story =>
    {
        var (rules, all) = (story.Item1, story.Item2.Select(stored => stored.Archive).ToList());

        var expired = rules.Expired(all, all[^1].Backup);

        Assert.DoesNotContain(all[^1], expired);
        Assert.DoesNotContain(expired, archive => archive.Frame == "UNLISTED");
        Assert.Empty(rules.Expired(all.Except(expired), all[^1].Backup));
        Assert.Equal(expired.ToHashSet(), [.. rules.Expired(Enumerable.Reverse(all), all[^1].Backup)]);
    });

    [Fact]
    public void Each_frame_keeps_exactly_its_amount_of_the_newest_good_ones() => Gen.Select(Rules, Stores).ForAll(5000, story =>
    {
        var (rules, byDamage) = (story.Item1 with { Calendar = null }, story.Item2.ToLookup(one => one.IsDamaged, one => one.Archive));
        var justMade = story.Item2[^1].Archive;

        var expired = rules.Expired([.. byDamage[false]], [.. byDamage[true]], justMade.Backup).ToHashSet();

        foreach (var (frame, amount) in rules.Quotas)
        {
            var good = byDamage[false].Where(archive => archive.Frame == frame.Identifier).ToLookup(expired.Contains);
            Assert.Equal(Math.Min(amount, good.Sum(group => group.Count())), good[false].Count());
            Assert.All(good[true], gone => Assert.All(good[false].Except([justMade]), kept => Assert.True(kept.Time > gone.Time)));
            Assert.InRange(byDamage[true].Count(archive => archive.Frame == frame.Identifier && !expired.Contains(archive)), 0, amount);
        }
    });

    [Fact]
    public void Each_of_the_last_periods_that_had_a_backup_still_has_one() => Gen.Select(Gen.Int[1, 5], Stores).ForAll(5000, story =>
    {
        var amount = story.Item1;
        var rules = new Retention([new FrameQuota(new Frame("DAILY", TimeSpan.FromDays(1)), amount)], null);
        var all = story.Item2.Select(stored => stored.Archive).Where(archive => archive.Frame == "DAILY").ToList();

        var kept = all.Except(rules.Expired(all, all.MaxBy(archive => archive.Time).Backup)).ToList();

        Assert.Equal(Days(all).Take(amount), Days(kept));
        Assert.InRange(kept.Count, 1, (2 * amount) - 1);

        static IEnumerable<DateTime> Days(List<DatedArchive> archives) =>
            archives.Select(archive => archive.Time.LocalDateTime.Date).Distinct().OrderDescending();
    });

    [Fact]
    public void By_the_calendar_damage_costs_no_good_archive_and_each_kept_day_has_one() => Gen.Select(Rules, Stores).ForAll(5000, story =>
    {
        var rules = story.Item1 with { Calendar = story.Item1.Calendar ?? new CalendarRetention { Daily = 3 } };
        var byDamage = story.Item2.Where(one => one.Archive.Frame != "UNLISTED").ToLookup(one => one.IsDamaged, one => one.Archive);
        var (good, justMade) = (byDamage[false].ToList(), story.Item2[^1].Archive.Backup);

        var kept = good.Except(rules.Expired(good, [.. byDamage[true]], justMade)).ToList();

        var (daily, weekly, monthly, yearly) = (rules.Calendar.Daily, rules.Calendar.Weekly, rules.Calendar.Monthly, rules.Calendar.Yearly);
        Assert.InRange(Days(kept), Math.Min(daily, Days(good)), daily + weekly + monthly + yearly);
        Assert.Equal(good.Except(rules.Expired(good, justMade)), kept);

        static int Days(List<DatedArchive> archives) => archives.DistinctBy(archive => archive.Time.LocalDateTime.Date).Count();
    });
}
