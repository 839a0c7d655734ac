// The page of a method.

import { pageData } from "./dom.js";
import { predictionChart } from "./prediction.js";

predictionChart()(pageData());
