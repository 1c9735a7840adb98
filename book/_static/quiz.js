// The forms of bkfbook.course.exercises.quiz_form, in the lessons and on the slides.
addEventListener("DOMContentLoaded", () => {
  for (const quiz of document.querySelectorAll("form.quiz")) {
    const [button, reply, answer] = ["button", "output", "details"].map((tag) =>
      quiz.querySelector(tag));
    const say = (verdict, text) => {
      quiz.dataset.verdict = verdict;
      reply.textContent = text;
      answer.open = verdict === "right";
    };
    button.hidden = false;
    reply.setAttribute("aria-live", "polite");
    quiz.onchange = () => say("", "");
    quiz.onsubmit = (event) => {
      event.preventDefault();
      const letter = quiz.querySelector("input:checked")?.value;
      if (!letter) say("", "Choose an answer first.");
      else if (letter === quiz.dataset.right) say("right", `${letter} is right.`);
      else say("wrong", `${letter} is not right. Try again.`);
    };
  }
});
