using VBackup.Cli.Invoking;
using VBackup.Cli.Output;
using VBackup.Core;
using VBackup.Core.Onboarding.Drafting;
using VBackup.Core.Platform;

namespace VBackup.Cli.Commands.Starting;

/// <summary>What <c>init</c> asks on a terminal. An answer that cannot be used is asked for again.</summary>
internal sealed class InitQuestions(Invocation invocation)
{
    /// <param name="name">The name for the job of a source that the user types in. Null to ask for it.</param>
    public async Task<List<JobDraft>> WhatAsync(NewJobs jobs, string? name)
    {
        var found = await jobs.DiscoverAsync();
        var drafts = found.Count == 0 ? [] : await Prompts.TickAsync(
            "What is to be backed up? These have no job yet:", found,
            draft => $"{draft.Name}  ({draft.Subject})", invocation.Cancel);
        var question = drafts.Count == 0
            ? "Which folder or volume is to be backed up?"
            : "A further folder or volume, if any:";
        var sources = await AskAsync(
            question, fallback: null,
            async answer => answer.Length == 0 && drafts.Count > 0 ? [] : await jobs.FindAsync([answer]));
        if (sources is [var source])
        {
            var draft = name is not null
                ? Named(name)
                : await AskAsync(
                    "What is its job called?", NewJobs.NameOf(source), answer => Task.FromResult(Named(answer)));
            drafts.Add(draft);
        }

        return drafts;

        JobDraft Named(string chosen)
        {
            if (drafts.Exists(draft => draft.Name == chosen))
            {
                throw NewJobs.Taken(chosen);
            }

            return jobs.Of(sources, chosen);
        }
    }

    public Task<string> WhereAsync(string fallback) =>
        AskAsync(
            "Where do the backups go? Another disk is safest.", fallback,
            answer => Task.FromResult(NewJobs.StoresFolder(answer)));

    public Task<Frequency> HowOftenAsync() => Prompts.ChooseAsync(
        "How often?", [Frequency.Day, Frequency.Hour, Frequency.Week], frequency => $"every {Words.Of(frequency)}",
        invocation.Cancel);

    private async Task<T> AskAsync<T>(string question, string? fallback, Func<string, Task<T>> take)
    {
        while (true)
        {
            try
            {
                return await take(await Prompts.AskAsync(question, fallback, invocation.Cancel));
            }
            catch (UsageException mistake)
            {
                invocation.Log.Error("{Problem:l}", mistake.Message);
            }
        }
    }
}
